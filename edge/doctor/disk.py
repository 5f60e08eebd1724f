"""Tries the state folder and the clips' folder, and leaves both as they were."""

import errno
import getpass
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from edge.config.recording import RecordingSettings
from edge.core.errors import InputError
from edge.doctor.diagnosis import Diagnosis, failed, passed, warned
from edge.recording.folder import ClipFolder
from edge.seal.keys import PRIVATE_KEY_NAME, device_key

MOUNTS = Path("/proc/self/mounts")
COMFORTABLE_MB = 200  # for clips: about a quarter of an hour at the default bit rate


def examine_disk(settings: RecordingSettings, state: Path) -> Iterator[Diagnosis]:
    try:
        # The daemon makes the state folder, and the default folder for clips within it.
        home = next(folder for folder in (state, *state.absolute().parents) if folder.exists())
        clips = Path(settings.directory) if settings.directory else home
        fault = _write_fault(home) or _key_fault(state)
        if settings.directory:
            fault = fault or _mount_fault(clips, state) or _write_fault(clips)
        yield fault or _judge_room(clips, settings)
    except OSError as error:
        yield failed(f"{error.filename}: {error.strerror}", "let this user into it and the folders above it")
        return
    if _is_in_memory(home):
        fact = f"{state} is in memory, so the key and the clips are lost at each boot"
        yield warned(fact, "put it on a disk; on a Pi, turn off the overlay file system in raspi-config")


def _write_fault(folder: Path) -> Diagnosis | None:
    try:
        with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
            file.write(bytes(4096))
            os.fsync(file.fileno())
    except OSError as error:
        mends = {
            errno.EACCES: f"sudo chown {getpass.getuser()}: {folder}",
            errno.ENOSPC: "delete something on that disk",
            errno.ENOTDIR: "move that file out of the way",
            errno.EROFS: f"outside /mnt, /media and /srv, the service needs ReadWritePaths={folder} "
            "(sudo systemctl edit edgewatch@CAMERA); otherwise see `dmesg` for faults of the disk",
        }
        mend = mends.get(error.errno or 0, "see `dmesg` for faults of the disk")
        return failed(f"cannot write to {folder}: {error.strerror}", mend)
    return None


def _key_fault(state: Path) -> Diagnosis | None:
    try:
        if (state / PRIVATE_KEY_NAME).exists():
            device_key(state)
    except InputError as error:
        return failed(error, "restore it from a backup, or delete it; hubs then report a changed key")
    return None


def _mount_fault(clips: Path, state: Path) -> Diagnosis | None:
    fault = ClipFolder(state, str(clips)).fault()
    return failed(*fault) if fault else None


def _judge_room(clips: Path, settings: RecordingSettings) -> Diagnosis:
    free_mb = shutil.disk_usage(clips).free >> 20
    # Old clips make way for new ones, so their room counts too.
    stored = clips.glob("*.mp4" if settings.directory else "clips/*.mp4")
    room_mb = free_mb + (sum(map(_size_bytes, stored)) >> 20) - settings.min_free_mb
    fact = f"{clips} has {free_mb} MB free, of which {settings.min_free_mb} MB are to stay so"
    mend = "free some space, lower recording.min_free_mb, or set recording.directory to a larger disk"
    if room_mb <= 0:
        return failed(f"{fact}: nothing can be recorded", mend)
    return warned(f"{fact}: few clips fit", mend) if room_mb < COMFORTABLE_MB else passed(fact)


def _size_bytes(clip: Path) -> int:
    with suppress(FileNotFoundError):  # a running daemon deletes old clips
        return clip.stat().st_size
    return 0


def _is_in_memory(folder: Path) -> bool:
    mounts = (line.split() for line in MOUNTS.read_text(errors="replace").splitlines())
    above = {point: (device, kind) for device, point, kind, *_ in mounts if folder.is_relative_to(point)}
    device, kind = above.get(max(above, key=len, default=""), ("", ""))
    return kind in ("tmpfs", "ramfs") or device == "overlayroot"
