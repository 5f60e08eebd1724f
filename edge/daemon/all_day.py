"""The all-day recording. It has its own thread, index and chain, so that no alarm waits for it."""

import math
from collections import deque
from contextlib import suppress
from itertools import islice
from pathlib import Path

from edge.archive.catalogue import ALL_DAY
from edge.archive.ids import Ids
from edge.archive.index import ALL_DAY_INDEX_NAME, Index, StoreError
from edge.archive.search import search
from edge.archive.span import Span
from edge.config.settings import Settings
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.core.problems import Problems
from edge.daemon.clip_writer import cause_of
from edge.recording.all_day import AllDayRecorder
from edge.recording.segment import Segment
from edge.recording.store import Store
from edge.system.workers import Worker

TIDY_EVERY_S = 60.0
MAX_SEGMENTS_WAITING = 2
MAX_ASKED_S = 120  # other commands wait while it is copied

_OR_NOT_YET = ", or has not stored it yet"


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

    def copy_to(self, alarms: Store, start_time: str, duration_s: float) -> tuple[list[str], dict[str, str]]:
        """Make clips of this stretch, to be sent like an alarm's. Returns their ids, and what is left out."""
        if duration_s > MAX_ASKED_S:
            raise InputError(f"ask for at most {MAX_ASKED_S} s at a time")
        found, clip_ids = search(Span.lasting(start_time, duration_s), [self.store.place]), []
        for segment in found.stored:
            try:
                clip_ids.append(alarms.take_over(segment).id)
            except StoreError as error:
                found.left_out[segment.clip.id] = str(error)
        if not clip_ids:
            why = "".join(f"; {clip_id}: {cause}" for clip_id, cause in islice(found.left_out.items(), 1))
            raise InputError(f"the all-day recording has nothing of that time{why or _OR_NOT_YET}")
        return clip_ids, found.left_out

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
                self.store.save(self._waiting.popleft(), self.beat)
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
