"""One camera's `deleted.jsonl`. Retention writes it; the intake reads it, and does not fetch those again."""

import errno
import mmap
from contextlib import suppress
from pathlib import Path

import msgspec

from edge.hub.event_log import append_line
from edge.seal.deletions import DELETIONS_NAME, Deletion, deletions_in
from edge.seal.format import SEAL_SUFFIX, BrokenSeal, read_seal
from edge.seal.keys import fingerprint


def delete_clip(folder: Path, clip_id: str, time: str, limit: str) -> None:
    """The line comes first, so that no crash leaves a gap that the log does not explain."""
    video, seal = folder / f"{clip_id}.mp4", folder / f"{clip_id}{SEAL_SUFFIX}"
    line = msgspec.json.encode(_described(Deletion(id=clip_id, time=time, limit=limit), seal))
    try:
        append_line(folder / DELETIONS_NAME, line)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        video.unlink(missing_ok=True)  # there is no room even for the line
        append_line(folder / DELETIONS_NAME, line)
    video.unlink(missing_ok=True)
    seal.unlink()  # last, as it is by their seals that retention finds clips


def _described(deletion: Deletion, seal_path: Path) -> Deletion:
    try:
        seal = read_seal(seal_path.read_bytes())
    except BrokenSeal:
        return deletion
    facts = {name: getattr(seal.claim, name) for name in ("camera", "chain", "sequence", "start_time")}
    return msgspec.structs.replace(deletion, key=fingerprint(seal.public_key), **facts)


class DeletedClips:
    """Years of ids would not fit in memory. They sort by age, so the newest settles most questions."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / DELETIONS_NAME
        self._newest_id = ""
        self._read_bytes = 0

    def __contains__(self, clip_id: str) -> bool:
        with suppress(FileNotFoundError), self._path.open("rb") as file:
            size_bytes = file.seek(0, 2)
            file.seek(self._read_bytes if self._read_bytes <= size_bytes else 0)  # shorter: it was rotated
            while (line := file.readline()).endswith(b"\n"):
                self._newest_id = max([self._newest_id, *(note.id for note in deletions_in([line]))])
                self._read_bytes = file.tell()
            if size_bytes and clip_id <= self._newest_id:
                with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
                    return text.rfind(f'"id":"{clip_id}"'.encode()) >= 0
        return False
