"""The sealed clips in some folders: a camera's store, a hub's, or an export."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path

from edge.archive.folders import VIDEO_SUFFIX, seals_in
from edge.forensics.outcome import Signer
from edge.seal.format import BrokenSeal, Claim, Seal, load_seal, peek
from edge.system.files import sha256_of

_BROKEN, _UNTRUSTED = "broken or unreadable", "signed by a key that is not trusted here (see --key)"


@dataclass(frozen=True)
class Entry:
    path: Path  # of the seal
    claim: Claim  # not verified until the shelf has opened it

    @cached_property
    def start_s(self) -> float | None:
        """By the camera's clock. A seal outside any chain was made later, and says only when."""
        with suppress(ValueError, OverflowError):
            return datetime.fromisoformat(self.claim.start_time).timestamp() if self.claim.sequence else None
        return None

    def follows(self, other: "Entry") -> bool:
        return (self.claim.chain, self.claim.sequence) == (other.claim.chain, other.claim.sequence + 1)

    def original(self) -> Path | None:
        """The video beside the seal, if it is the sealed one."""
        stem, usual = self.path.with_suffix(""), self.path.with_suffix(VIDEO_SUFFIX)
        others = (
            () if usual.is_file() else (path for path in self.path.parent.iterdir() if path.stem == stem.name)
        )
        videos = (path for path in (usual, stem, *others) if path != self.path and path.is_file())
        return next((path for path in videos if sha256_of(path) == self.claim.video_sha256), None)


class Shelf:
    def __init__(self, folders: Sequence[Path], trusted: Mapping[bytes, str]) -> None:
        self._trusted = trusted
        self.entries: list[Entry] = []
        self.unusable: dict[Path, str] = {}  # seals that were passed over, with the reason
        for path in (path for folder in folders for path in seals_in(folder)):
            try:
                claim, public_key, _ = peek(path)
                self.entries.append(Entry(path, claim))
                if public_key not in trusted:
                    self.unusable[path] = _UNTRUSTED
            except (BrokenSeal, OSError):
                self.unusable[path] = _BROKEN

    def opened(self, entry: Entry) -> tuple[Seal, Signer] | None:
        """None unless it is whole and trusted. Retention may have taken it meanwhile."""
        try:
            seal = load_seal(entry.path)
        except (BrokenSeal, OSError):
            self.unusable[entry.path] = _BROKEN
            return None
        if not (signer := Signer.of(seal, self._trusted)).trust:
            self.unusable[entry.path] = _UNTRUSTED
            return None
        return (seal, signer) if seal.claim == entry.claim else None

    def beside(self, entry: Entry) -> list[Entry]:
        """The clips that the same camera recorded."""
        return [] if entry.start_s is None else self._by_camera[entry.claim.camera]

    @cached_property
    def _by_camera(self) -> dict[str, list[Entry]]:
        cameras = defaultdict(list)
        for entry in self.entries:
            if entry.start_s is not None:
                cameras[entry.claim.camera].append(entry)
        return cameras
