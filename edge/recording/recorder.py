"""Decides which packets make which clip. It touches no disk, so capture can call it."""

import math
import threading
from collections.abc import Callable

from edge.archive.ids import Ids
from edge.config.recording import RecordingSettings
from edge.core.clock import Clock
from edge.core.values import Packet, Pixels
from edge.recording.ring import MOST_BYTES, Ring
from edge.recording.segment import KEYFRAME_PATIENCE_S, DeferredGrids, Grids, Segment
from edge.recording.tap import Tap

# An alarm's first clip leaves early, in case the camera is about to be stolen.
FIRST_SEGMENT_S = 5.0
STALL_S = 2.0  # a camera that falls silent may have been cut off: save what there is
DECISION_DELAY_S = 10.0  # an event may be raised this long after it began
SHORTEST_CLIP_S = 1.0
MAX_CLIPS_LISTED = 50  # keeps an event's message small; every manifest names its events anyway


class Recorder:
    """A `follower` gets the same stream, and cuts it in its own way."""

    def __init__(
        self,
        settings: RecordingSettings,
        ids: Ids,
        clock: Clock,
        on_segment: Callable[[Segment], None],
        follower: "Recorder | None" = None,
    ) -> None:
        self._settings, self._ids, self._clock = settings, ids, clock
        self._ring = Ring(settings.pre_roll_s + DECISION_DELAY_S, settings.ring_mb << 20)
        self._grids = Grids(clock, on_segment)
        self._segment: Segment | None = None
        self._clips_of: dict[str, list[str]] = {}  # for each event that is still open
        self._until_s = -math.inf  # where the post-roll of the others ends
        self._fed_s = clock.now_s()
        self._follower = follower
        self._taps: list[Tap] = []
        self._lock = threading.Lock()

    def add_packet(self, packet: Packet) -> bool:
        """False if it is lost, because too much has come since its keyframe."""
        if self._follower:
            self._follower.add_packet(packet)
        with self._lock:
            self._taps = [tap for tap in self._taps if not tap.is_closed]
            for tap in self._taps:
                tap.put(packet)
            self._fed_s = self._clock.now_s()
            if self._segment and self._segment.packets and self._must_cut_before(packet, self._segment):
                self._cut(packet.time_s)
            is_kept = self._ring.add(packet)
            if self._segment:
                self._segment.extend([packet] if self._segment.packets else self._ring.since(math.inf))
                if not self._clips_of and packet.time_s >= self._until_s:
                    self._cut(packet.time_s)
            return is_kept

    def add_sample(self, time_s: float, grid: Pixels) -> None:
        if self._follower:
            self._follower.add_sample(time_s, grid)
        with self._lock:
            self._grids.add(time_s, grid)
            needed_s = min(self._ring.start_s or time_s, time_s - self._ring.keep_s)
            self._grids.forget_before(min(needed_s, self._segment.start_s) if self._segment else needed_s)

    def add_deferred_samples(self, deferred: DeferredGrids) -> None:
        """The follower does without them, or it would decode all that was spared."""
        with self._lock:
            self._grids.add_deferred(deferred)

    def set_analysis_lag(self, lag_s: float) -> None:
        """What is analysed at time t, from a second stream, was recorded at t - lag_s."""
        if self._follower:
            self._follower.set_analysis_lag(lag_s)
        with self._lock:
            self._grids.lag_s = lag_s

    def begin(self, event_id: str, start_s: float, raised_s: float) -> list[str]:
        """Record from before `start_s` until `end`. Returns the id of the event's first clip."""
        with self._lock:
            from_s = start_s - self._grids.lag_s - self._settings.pre_roll_s
            if self._segment and self._segment.packets and self._segment.start_s > from_s:
                self._cut(math.inf)  # too young to hold this event's pre-roll
            segment = self._segment = self._segment or Segment(self._ids.new(), [])
            if not segment.packets:
                segment.extend(self._ring.since(from_s))
            segment.events.append(event_id)
            segment.due_s = min(segment.due_s, raised_s + FIRST_SEGMENT_S)
            segment.patience_s, segment.is_announced = KEYFRAME_PATIENCE_S, True
            self._clips_of[event_id] = [segment.id]
            return [segment.id]

    def end(self, event_id: str, last_evidence_s: float) -> list[str]:
        """Stop after the post-roll. Returns the ids of the event's clips."""
        with self._lock:
            clips = self._clips_of.pop(event_id)
            until_s = last_evidence_s - self._grids.lag_s + self._settings.post_roll_s
            self._until_s = max(self._until_s, until_s)
            segment = self._segment
            if segment and not self._clips_of:
                if segment.start_s >= self._until_s and not segment.is_announced:
                    self._segment = None
                    return [clip for clip in clips if clip != segment.id]
                if segment.packets:
                    self._until_s = max(self._until_s, segment.start_s + SHORTEST_CLIP_S)
            return clips

    def save_ring(self) -> str | None:
        """Make a clip of all that the ring holds, and return its id."""
        with self._lock:
            segment = Segment(self._ids.new(), [])
            segment.extend(self._ring.since(-math.inf))
            self._grids.finish(segment)
            self._grids.hand_on(at_once=True)
            return segment.id if segment.packets else None

    def attach(self, tap: Tap) -> list[Packet]:
        """Gives the tap every packet from now until it is closed. Returns those just before."""
        with self._lock:
            self._taps = [other for other in self._taps if not other.is_closed] + [tap]
            return self._ring.since(-math.inf) if self._clock.now_s() - self._fed_s <= STALL_S else []

    def tick(self) -> None:
        if self._follower:
            self._follower.tick()
        with self._lock:
            now_s = self._clock.now_s()
            is_over = not self._clips_of and now_s >= self._until_s
            if self._segment and now_s - self._fed_s > STALL_S and (self._segment.packets or is_over):
                self._cut(now_s)
            self._grids.hand_on()

    def close(self) -> None:
        if self._follower:
            self._follower.close()
        with self._lock:
            if self._segment:
                self._grids.finish(self._segment)
            self._grids.hand_on(at_once=True)
            self._segment = None

    def _must_cut_before(self, packet: Packet, segment: Segment) -> bool:
        if not self._ring.continues_with(packet) or segment.size_bytes + len(packet.data) > MOST_BYTES:
            return True
        is_handover = self._ring.hands_over_at(packet)
        if is_handover and segment.size_bytes > self._ring.limit_bytes / 2:
            return True
        if not self._clips_of and self._until_s <= segment.due_s + segment.patience_s:
            return False  # it is about to end anyway
        return packet.time_s >= segment.due_s + (0 if is_handover else segment.patience_s)

    def _cut(self, time_s: float) -> None:
        """Hand over the open segment, and open the next if recording goes on at this time."""
        assert self._segment is not None
        finished, self._segment = self._segment, None
        self._grids.finish(finished)
        if self._clips_of or time_s < self._until_s:
            length_s = self._settings.segment_s
            events = list(self._clips_of) or finished.events
            self._segment = Segment(self._ids.new(), events, time_s + length_s, patience_s=length_s)
            for clips in self._clips_of.values():
                if len(clips) < MAX_CLIPS_LISTED:
                    clips.append(self._segment.id)
