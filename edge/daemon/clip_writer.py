"""Does the slow disk work: saves clips, applies retention, and comes back from disk faults."""

import logging
import math
import threading
from collections import deque
from contextlib import suppress
from typing import NamedTuple

from edge.archive.index import StoreError
from edge.archive.retention import DAY_S
from edge.config.recording import RecordingSettings
from edge.core.clock import Clock
from edge.core.problems import LOSS_SHOWN_S, Problems
from edge.recording.history import History
from edge.recording.recorder import Segment
from edge.recording.store import Store
from edge.system.workers import Worker

log = logging.getLogger(__name__)

TIDY_EVERY_S = 60.0
RETRY_S = 5.0
MAX_SEGMENTS_WAITING = 32


class Usage(NamedTuple):
    clips: int = 0
    clips_bytes: int = 0
    backlog_clips: int = 0
    kept_bytes: int = 0
    disk_free_bytes: int = 0


class ClipWriter(Worker):
    def __init__(
        self,
        settings: RecordingSettings,
        store: Store,
        history: History,
        clips_to_send: threading.Event,
        clock: Clock,
        problems: Problems,
    ) -> None:
        super().__init__("clip_writer", clock)
        self.usage = Usage()  # kept here, so that `health` needs no disk
        self._clips_to_send = clips_to_send
        self._settings, self._store, self._history, self._problems = settings, store, history, problems
        self._waiting: deque[Segment] = deque()
        self._failed_id: str | None = None
        self._is_trusted = False
        self._tidied_s = -math.inf
        self._changed = threading.Condition()

    def take(self, segment: Segment) -> None:
        """While the disk fails, the latest segments wait in memory: the ring's size beside the largest."""
        with self._changed:
            self._waiting.append(segment)
            while len(self._waiting) > MAX_SEGMENTS_WAITING or self._holds_too_much():
                self._give_up(self._waiting[0])
        self.wake()

    def wait_until_saved(self, patience_s: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: not self._waiting, patience_s)

    def turn(self) -> None:
        if self.work():
            self.rest(RETRY_S)
        else:
            self.pause(RETRY_S)

    def finish(self) -> None:
        self.work()
        with self._changed:
            while self._waiting:
                self._give_up(self._waiting[0])

    def work(self) -> bool:
        try:
            is_due = self.clock.now_s() - self._tidied_s >= TIDY_EVERY_S
            if not self._is_trusted or is_due or self._store.shelf.has_new_marks:
                self._tidy()
            while segment := self._next():
                self._save(segment)
        except Exception as error:  # of any kind, a library's too: alarms must go on without their clips
            log.debug("saving failed", exc_info=True)
            self._is_trusted = False
            self._problems.report("storage", f"nothing is recorded: {cause_of(error)}")
            return False
        finally:
            self.count_usage()
        self._problems.clear("storage")
        return True

    def count_usage(self) -> Usage:
        with suppress(Exception):  # `work` meets the same fault, and reports it
            self.usage = Usage(*self._store.catalogue.totals(), self._store.folder.free_bytes())
        return self.usage

    def _holds_too_much(self) -> bool:
        """A clip that reaches back to a far keyframe is large, and the next repeats the very same packets."""
        sizes = {id(packet): len(packet.data) for segment in self._waiting for packet in segment.packets}
        largest_bytes = max(segment.size_bytes for segment in self._waiting)
        return sum(sizes.values()) - largest_bytes > self._settings.ring_mb << 20

    def _tidy(self) -> None:
        self._store.tidy(self.beat)
        if not self._is_trusted:
            self._store.prove_writable()
        self._history.forget_old(self._settings.keep_days * DAY_S, self._store.catalogue.kept_events())
        self._is_trusted, self._tidied_s = True, self.clock.now_s()

    def _next(self) -> Segment | None:
        with self._changed:
            return self._waiting[0] if self._waiting else None

    def _save(self, segment: Segment) -> None:
        try:
            clip = self._store.save(segment, self.beat)
        except Exception as error:
            if self._failed_id == segment.id:  # twice, with a working disk in between: it is the segment
                with self._changed:
                    self._give_up(segment, f": {cause_of(error)}")
            self._failed_id = segment.id
            raise
        log.info("saved %s (%.1f s)", self._store.folder.video(clip.id), clip.duration_s)
        with self._changed:
            self._forget(segment)
        self._clips_to_send.set()
        self.beat()

    def _give_up(self, segment: Segment, why: str = "") -> None:
        self._forget(segment)
        self._problems.count_loss("clips_unsaved")
        cause = f"clips were lost because they could not be saved{why}"
        self._problems.report("recording", cause, LOSS_SHOWN_S)

    def _forget(self, segment: Segment) -> None:
        self._waiting = deque(other for other in self._waiting if other is not segment)
        self._changed.notify_all()


def cause_of(error: Exception) -> str:
    return str(error) if isinstance(error, StoreError) else repr(error)
