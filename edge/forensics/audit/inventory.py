"""Reads every seal under a folder, and holds each video against its own."""

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from edge.archive.catalogue import Clip
from edge.archive.folders import REPORT_SUFFIX, VIDEO_SUFFIX, folders_in
from edge.archive.logs import Deletion, deletions_in
from edge.archive.places import places_in
from edge.archive.search import vanished
from edge.core.errors import InputError
from edge.forensics.audit.joined import fault_in, joined_videos
from edge.forensics.audit.result import Finding
from edge.seal.format import MAX_SEAL_BYTES, SEAL_SUFFIX, BrokenSeal, Claim, read_seal
from edge.system.files import sha256_of


class Sealed(NamedTuple):
    """A seal whose signature is good."""

    file: str
    claim: Claim
    public_key: bytes
    sha256: str
    has_video: bool
    verified: Path | None  # its video, if that is the sealed one


@dataclass
class Inventory:
    seals: list[Sealed] = field(default_factory=list)
    deletions: list[Deletion] = field(default_factory=list)
    vanished: dict[str, list[Clip]] = field(default_factory=dict)  # by folder
    findings: list[Finding] = field(default_factory=list)
    joined: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)


def take_inventory(root: Path, state: Path | None, progress: Callable[[float], None]) -> Inventory:
    inventory, pairs, exports = Inventory(), [], list[list[Path]]()
    for folder, names in folders_in(root):
        files = [path for name in sorted(names) if (path := folder / name).is_file()]
        pairs += _pair_up(root, files, inventory)
        exports += filter(None, [joined_videos(files)])
    with places_in(root, state) as places:
        for place in places:
            inventory.deletions += deletions_in(place.path)
            if clips := vanished(place):
                inventory.vanished[_name(root, place.path)] = clips
    if not (pairs or inventory.deletions or inventory.vanished):
        raise InputError(f"{root}: there are no seals in this folder, or below it")
    for done, (seal, video) in enumerate(pairs):
        progress(done / len(pairs))
        try:
            _verify(root, seal, video, inventory)
        except OSError as error:
            if isinstance(error, PermissionError):
                raise
            if not isinstance(error, FileNotFoundError):  # else retention has taken it meanwhile
                name = _name(root, video or seal)
                inventory.findings.append(Finding("altered", f"It cannot be read: {error.strerror}.", name))
    for videos in exports:
        _verify_joined(root, videos, inventory)
    return inventory


def _pair_up(root: Path, files: list[Path], inventory: Inventory) -> list[tuple[Path, Path | None]]:
    """Each seal of one folder, with its video. What else the folder holds goes into the inventory."""
    others = [path for path in files if path.suffix not in (SEAL_SUFFIX, REPORT_SUFFIX)]
    videos = [path for path in others if path.suffix.lower() == VIDEO_SUFFIX]
    # `seal` takes any kind of video, and `check` finds a.mkv's seal as a.seal or a.mkv.seal.
    by_stem = {name: path for path in others + videos for name in (path.stem, path.name)}
    pairs = [(path, by_stem.get(path.stem)) for path in files if path.suffix == SEAL_SUFFIX]
    for video in sorted(set(videos) - {video for _, video in pairs}):
        if pairs:
            inventory.findings.append(Finding("unsealed", "This video has no seal.", _name(root, video)))
        else:
            inventory.unchecked.append(_name(root, video))
    return pairs


def _verify(root: Path, seal_path: Path, video: Path | None, inventory: Inventory) -> None:
    with seal_path.open("rb") as file:
        data = file.read(MAX_SEAL_BYTES + 1)
    name = _name(root, video or seal_path)
    try:
        seal = read_seal(data)
    except BrokenSeal as error:
        text = f"T{str(error)[1:]}."
        inventory.findings.append(Finding("altered", text, _name(root, seal_path)))
        return
    claim = seal.claim
    verified = video if video and sha256_of(video) == claim.video_sha256 else None
    if video and not verified:
        inventory.findings.append(Finding("altered", "This video is not the one that was sealed.", name))
    if claim.sequence and claim.clip_id not in seal_path.stem:
        text = f"It was renamed: its seal is that of clip {claim.clip_id}, number {claim.sequence}."
        inventory.findings.append(Finding("out_of_order", text, name))
    inventory.seals.append(
        Sealed(name, claim, seal.public_key, hashlib.sha256(data).hexdigest(), bool(video), verified)
    )


def _verify_joined(root: Path, videos: list[Path], inventory: Inventory) -> None:
    folder, names = videos[0].with_name("clips"), [_name(root, video) for video in videos]
    seals = {
        each.verified: each for each in inventory.seals if each.verified and each.verified.parent == folder
    }
    inventory.unchecked = [name for name in inventory.unchecked if name not in names]
    if len({sealed.public_key for sealed in seals.values()}) > 1:
        text = "The clips beside it are signed by more than one key, which those of an export never are."
        inventory.findings.append(Finding("other_key", text, names[0]))
    elif fault := fault_in(videos, {video: sealed.claim for video, sealed in seals.items()}):
        inventory.findings.append(Finding("altered", fault.text, _name(root, fault.video)))
    else:
        inventory.joined += names


def _name(root: Path, path: Path) -> str:
    return os.fsencode(path.relative_to(root)).decode(errors="replace")
