"""The all-day recording. It has its own thread, index and chain, so that no alarm waits for it."""

import math
from collections import deque
from contextlib import suppress
from pathlib import Path

from edge.config.settings import Settings
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.core.problems import Problems
from edge.daemon.clip_writer import cause_of
from edge.recording.all_day import AllDayRecorder
from edge.recording.ids import Ids
from edge.recording.index import ALL_DAY_INDEX_NAME, Index
from edge.recording.segment import Segment
from edge.recording.span import Span
from edge.recording.store import ALL_DAY, Store
from edge.system.workers import Worker

TIDY_EVERY_S = 60.0
MAX_SEGMENTS_WAITING = 2
MAX_ASKED_S = 120  # other commands wait while it is copied


class AllDay(Worker):
    """With the setting off it records nothing, and lets what was recorded before run out."""

    def __init__(self, settings: Settings, state: Path, ids: Ids, clock: Clock, problems: Problems) -> None:
        super().__init__("all_day", clock)
        self._index = Index(state, ids, clock, problems, ALL_DAY_INDEX_NAME)
        self.store = Store(state, settings, self._index, ids, clock, problems, chain=ALL_DAY)
        is_on = settings.recording.all_day.enabled
        self.recorder = AllDayRecorder(settings.recording, ids, clock, self._take) if is_on else None
        self._problems = problems
        self._waiting: deque[Segment] = deque(maxlen=MAX_SEGMENTS_WAITING)
        self._tidied_s = -math.inf

    def copy_to(self, alarms: Store, start_time: str, duration_s: float) -> list[str]:
        """Make clips of this stretch, which are kept and sent like an alarm's. Returns their ids."""
        if duration_s > MAX_ASKED_S:
            raise InputError(f"ask for at most {MAX_ASKED_S} s at a time")
        segments = self.store.catalogue.during(Span.lasting(start_time, duration_s))
        if not segments:
            raise InputError("the all-day recording has nothing of that time")
        return [alarms.take_over(segment, self.store.folder).id for segment in segments]

    def turn(self) -> None:
        self._work()
        self.rest(10.0)

    def finish(self) -> None:
        self._work()
        self._index.close()

    def _take(self, segment: Segment) -> None:
        if len(self._waiting) == MAX_SEGMENTS_WAITING:
            self._lose("the disk is too slow")
        self._waiting.append(segment)
        self.wake()

    def _work(self) -> None:
        if self.clock.now_s() - self._tidied_s >= TIDY_EVERY_S:
            self._tidied_s = self.clock.now_s()
            self._tidy()
        while self._waiting:
            try:
                self.store.save(self._waiting.popleft())
            except Exception as error:  # of any kind, as alarms must go on
                self._lose(cause_of(error))  # with no second try: the memory is for the alarms' clips
            else:
                self._problems.clear(self.name)
            self.beat()

    def _tidy(self) -> None:
        with suppress(Exception):  # the next segment meets the same fault, and reports it
            self.store.tidy(self.beat)
            if not self.recorder and self.store.catalogue.latest(1):
                self._index.save_odometer()  # or a restart would undo their ageing

    def _lose(self, cause: str) -> None:
        self._problems.count_loss("segments_unsaved")
        self._problems.report(self.name, f"the all-day recording has a gap: {cause}")
