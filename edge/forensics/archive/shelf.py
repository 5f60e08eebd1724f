"""The sealed clips in some folders: a camera's store, a hub's, or an export."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from edge.archive.folders import seals_in
from edge.forensics.outcome import Signer
from edge.seal.format import BrokenSeal, Claim, Seal, load_seal, read_claim
from edge.system.files import sha256_of

_VIDEO_SUFFIX = ".mp4"


class Entry(NamedTuple):
    path: Path  # of the seal
    claim: Claim

    @property
    def start_s(self) -> float | None:
        """By the camera's clock. A seal outside any chain was made later, and says only when."""
        with suppress(ValueError, OverflowError):
            return datetime.fromisoformat(self.claim.start_time).timestamp() if self.claim.sequence else None
        return None

    def original(self) -> Path | None:
        """The video beside the seal, if it is the sealed one."""
        stem, usual = self.path.with_suffix(""), self.path.with_suffix(_VIDEO_SUFFIX)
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
                self.entries.append(Entry(path, read_claim(path)))
            except (BrokenSeal, OSError):
                self.unusable[path] = "broken or unreadable"

    def opened(self, entry: Entry) -> tuple[Seal, Signer] | None:
        """None unless it is whole and trusted. Retention may have taken it meanwhile."""
        try:
            seal = load_seal(entry.path)
        except (BrokenSeal, OSError):
            self.unusable[entry.path] = "broken or unreadable"
            return None
        if not (signer := Signer.of(seal, self._trusted)).trust:
            self.unusable[entry.path] = "signed by a key that is not trusted here (see --key)"
            return None
        return seal, signer

    def beside(self, entry: Entry) -> list[Entry]:
        """The clips that the same camera recorded."""
        if entry.start_s is None:
            return []
        return [
            each
            for each in self.entries
            if each.claim.camera == entry.claim.camera and each.start_s is not None
        ]
