"""Writes events and their pictures to the index, so that no alarm has to wait for the disk."""

from collections import deque
from datetime import datetime, timedelta

import msgspec

from edge.archive.catalogue import Catalogue
from edge.archive.ids import Ids
from edge.archive.index import Index
from edge.core.clock import Clock, iso_time
from edge.core.problems import Problems
from edge.daemon.clip_writer import cause_of
from edge.daemon.states import States
from edge.mqtt.payloads import EventPayload
from edge.recording.history import History, Message
from edge.recording.outbox import Outbox
from edge.recording.recorder import MAX_CLIPS_LISTED
from edge.system.workers import Worker

RETRY_S = 5.0
MAX_PICTURES_WAITING = 8


class EventWriter(Worker):
    def __init__(
        self, index: Index, outbox: Outbox, states: States, ids: Ids, clock: Clock, problems: Problems
    ) -> None:
        super().__init__("event_writer", clock, outbox.to_write)
        self._states = states
        self._index, self._outbox, self._ids, self._problems = index, outbox, ids, problems
        self._history, self._catalogue = History(index), Catalogue(index)
        self._pictures: deque[tuple[str, bytes, bytes]] = deque(maxlen=MAX_PICTURES_WAITING)
        self._merged_generation = 0

    def keep_pictures(self, event_id: str, snapshot: bytes, thumbnail: bytes) -> None:
        self._pictures.append((event_id, snapshot, thumbnail))
        self.wake()

    def turn(self) -> None:
        self.rest(RETRY_S)
        if not self.write():
            self.pause(RETRY_S)

    def finish(self) -> None:
        self.write()

    def write(self) -> bool:
        try:
            self._index.rows("SELECT 1")  # opens it, so that its generation is the present one
            if (generation := self._index.generation) != self._merged_generation:
                self._outbox.merge_with_disk()
                if not self._merged_generation:
                    self._take_over()
                self._merged_generation = generation
            self._outbox.write_changes()
            while self._pictures:
                self._history.save_pictures(*self._pictures.popleft())
        except Exception as error:  # of any kind: alarms must go on without being stored
            self._problems.report("history", f"events are sent but not stored: {cause_of(error)}")
            return False
        self._problems.clear("history")
        return True

    def _take_over(self) -> None:
        """Finish the last run's work. This run has written nothing yet, so any open event is that run's."""
        ends = [self._end_of(start) for start in self._history.unfinished()]
        snapshot = None if self._pictures else self._history.snapshot()
        for end in ends:
            self._outbox.post(end)
        if snapshot:
            self._states.set_snapshot(snapshot)

    def _end_of(self, start: Message) -> Message:
        payload = msgspec.json.decode(start.payload, type=EventPayload)
        clips = self._catalogue.of_event(start.event_id, count=10_000)
        began = ended = datetime.fromisoformat(payload.time)
        if clips:
            filmed_until = datetime.fromisoformat(clips[-1].start_time) + timedelta(
                seconds=clips[-1].duration_s
            )
            # The clock may have been set in between, but the event cannot have outlasted its clips.
            ended = min(
                max(filmed_until, began), began + timedelta(seconds=sum(clip.duration_s for clip in clips))
            )
        payload = msgspec.structs.replace(
            payload,
            serial=self._ids.new(),
            phase="end",
            time=iso_time(ended),
            duration_s=round((ended - began).total_seconds(), 3),
            clips=tuple(clip.id for clip in clips[:MAX_CLIPS_LISTED]),
            interrupted=True,
        )
        return Message(payload.serial, start.event_id, start.kind, "end", msgspec.json.encode(payload))
