"""Which of the hub's clips go, and when: those that arrived first, over all of a receiver's cameras."""

import heapq
import logging
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from edge.config.hub import LEAST_FREE_MB, HubSettings
from edge.core.clock import Clock
from edge.core.names import is_safe, safe_name
from edge.core.problems import Problems
from edge.hub.deletion_log import delete_clip
from edge.hub.intake import CLIPS_NAME
from edge.recording.retention import DAY_S
from edge.seal.deletions import DELETIONS_NAME
from edge.seal.format import SEAL_SUFFIX
from edge.system.workers import Worker

log = logging.getLogger(__name__)

LEAST_PAUSE_S = 5.0
PAUSE_PER_COUNT = 30  # counting a million clips takes a while, so it is done less often
MAX_DELETED_AT_ONCE = 10_000
_CLOCK_UNSET_S = 365 * DAY_S  # a file from 1970 was written before the clock was set


class _Stored(NamedTuple):
    arrived_s: float
    camera: str
    id: str
    size_bytes: int


class Retention(Worker):
    """It counts the folder anew each time, so clips that people add or remove need no notice."""

    def __init__(
        self, settings: HubSettings, out: Path, cameras: Iterable[str], clock: Clock, problems: Problems
    ) -> None:
        super().__init__("retention", clock)
        self._settings, self._out, self._problems = settings, out, problems
        self._chosen = {safe_name(name) for name in cameras}
        self._stored_bytes = 0

    def turn(self) -> None:
        began_s, deleted = self.clock.now_s(), 0
        try:
            deleted = self.tidy()
        except OSError as error:
            self._problems.report("retention", f"nothing is deleted: {error.filename}: {error.strerror}")
        if deleted < MAX_DELETED_AT_ONCE:
            self.pause(max(LEAST_PAUSE_S, 0 if deleted else PAUSE_PER_COUNT * (self.clock.now_s() - began_s)))

    def tidy(self) -> int:
        """Returns how many clips it deleted."""
        self._stored_bytes, deleted = 0, 0
        oldest = heapq.nsmallest(MAX_DELETED_AT_ONCE, self._count())
        short_bytes, fault = self._shortage()
        for clip in oldest:
            if self.stopping.is_set() or not (limit := self._limit_broken_by(clip, short_bytes)):
                break
            try:
                delete_clip(self._out / clip.camera, clip.id, self.clock.label(self.clock.now_s()), limit)
            except OSError as error:  # one that will not go must not keep the others
                fault = f"a clip of {clip.camera} cannot be deleted: {error.strerror}"
                continue
            log.info("%s: deleted clip %s, to keep to %s", clip.camera, clip.id, limit)
            self._stored_bytes -= clip.size_bytes
            short_bytes -= clip.size_bytes
            deleted += 1
            self.beat()
        if fault:
            self._problems.report("retention", fault)
        else:
            self._problems.clear("retention")
        return deleted

    def _limit_broken_by(self, clip: _Stored, short_bytes: int) -> str | None:
        keep_days, max_size_mb = self._settings.keep_days, self._settings.max_size_mb
        if keep_days and self.clock.wall_s() - clip.arrived_s > keep_days * DAY_S:
            return "hub.keep_days"
        if max_size_mb and self._stored_bytes > max_size_mb << 20:
            return "hub.max_size_mb"
        return "hub.min_free_mb" if short_bytes > 0 else None

    def _shortage(self) -> tuple[int, str | None]:
        """The bytes to free, and what is wrong if all the clips together would not be enough.

        Then something else has filled the disk, and clips go only so that new ones can come.
        """
        if not (floor_mb := self._settings.min_free_mb):
            return 0, None
        free_bytes = shutil.disk_usage(self._out).free
        if (short_bytes := (floor_mb << 20) - free_bytes) <= self._stored_bytes:
            return short_bytes, None
        short_bytes = (LEAST_FREE_MB << 20) - free_bytes
        fault = f"even with no clips, the disk would have less than hub.min_free_mb ({floor_mb} MB) free"
        return short_bytes if short_bytes <= self._stored_bytes else 0, fault

    def _count(self) -> Iterator[_Stored]:
        for folder in self._out.iterdir():
            is_ours = folder.name in self._chosen if self._chosen else is_safe(folder.name)
            # A folder with no log is somebody's own, perhaps of clips that they have put aside.
            has_log = any(os.access(folder / name, os.F_OK) for name in (CLIPS_NAME, DELETIONS_NAME))
            if is_ours and has_log and not folder.is_symlink():
                for clip in self._clips_in(folder):
                    self._stored_bytes += clip.size_bytes
                    self.beat()
                    yield clip

    def _clips_in(self, folder: Path) -> Iterator[_Stored]:
        with os.scandir(folder) as entries:
            for entry in entries:
                clip_id = entry.name.removesuffix(SEAL_SUFFIX)
                if clip_id == entry.name or not is_safe(clip_id):
                    continue
                facts = []
                for path in (f"{folder}/{clip_id}.mp4", entry.path):
                    with suppress(FileNotFoundError):
                        if (fact := os.lstat(path)).st_mtime < _CLOCK_UNSET_S:
                            os.utime(path, follow_symlinks=False)  # its age counts from when the clock is set
                            fact = os.lstat(path)
                        facts.append(fact)
                if facts:
                    yield _Stored(facts[0].st_mtime, folder.name, clip_id, sum(f.st_size for f in facts))
