"""Decides which packets make which clip. It touches no disk, so capture can call it."""

import bisect
import math
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from operator import itemgetter

from edge.config.recording import RecordingSettings
from edge.core.clock import Clock
from edge.core.values import Packet, Pixels
from edge.recording.ids import Ids
from edge.recording.ring import Ring

# An alarm's first clip leaves early, in case the camera is about to be stolen.
FIRST_SEGMENT_S = 5.0
KEYFRAME_PATIENCE_S = 3.0  # then cut anyway, and let the next clip repeat the part since the last keyframe
STALL_S = 2.0  # a camera that falls silent may have been cut off: save what there is
DECISION_DELAY_S = 10.0  # an event may be raised this long after it began
SHORTEST_CLIP_S = 1.0
MAX_CLIPS_LISTED = 50  # keeps an event's message small; every manifest names its events anyway


@dataclass
class Segment:
    """One clip in the making."""

    id: str
    events: list[str]
    due_s: float = math.inf
    patience_s: float = KEYFRAME_PATIENCE_S
    is_announced: bool = False  # its id has been given out, so it has to be saved
    packets: list[Packet] = field(default_factory=list)
    size_bytes: int = 0
    samples: list[tuple[float, Pixels]] = field(default_factory=list)  # the seal's grids

    def extend(self, packets: list[Packet]) -> None:
        self.packets += packets
        self.size_bytes += sum(len(packet.data) for packet in packets)


class Recorder:
    def __init__(
        self, settings: RecordingSettings, ids: Ids, clock: Clock, on_segment: Callable[[Segment], None]
    ) -> None:
        self._settings, self._ids, self._clock, self._on_segment = settings, ids, clock, on_segment
        self._ring = Ring(settings.pre_roll_s + DECISION_DELAY_S, settings.ring_mb << 20)
        self._samples: deque[tuple[float, Pixels]] = deque()
        self._segment: Segment | None = None
        self._clips_of: dict[str, list[str]] = {}  # for each event that is still open
        self._until_s = -math.inf  # where the post-roll of the others ends
        self._fed_s = clock.now_s()
        self._lock = threading.Lock()

    def add_packet(self, packet: Packet) -> None:
        with self._lock:
            self._fed_s = self._clock.now_s()
            if self._segment and self._segment.packets and self._must_cut_before(packet, self._segment):
                self._cut(packet.time_s)
            self._ring.add(packet)
            if self._segment:
                self._segment.extend([packet] if self._segment.packets else self._ring.since(math.inf))
                if not self._clips_of and packet.time_s >= self._until_s:
                    self._cut(packet.time_s)

    def add_sample(self, time_s: float, grid: Pixels) -> None:
        """Samples may come in any order. One that comes after its clip was cut is too late for it."""
        with self._lock:
            bisect.insort(self._samples, (time_s, grid), key=itemgetter(0))
            newest_s = self._samples[-1][0]
            needed_s = min(self._ring.start_s or newest_s, newest_s - self._ring.keep_s)
            if self._segment and self._segment.packets:
                needed_s = min(needed_s, self._segment.packets[0].time_s)
            while self._samples[0][0] < needed_s:
                self._samples.popleft()

    def begin(self, event_id: str, start_s: float, raised_s: float) -> list[str]:
        """Record from before `start_s` until `end`. Returns the id of the event's first clip."""
        with self._lock:
            from_s = start_s - self._settings.pre_roll_s
            if self._segment and self._segment.packets and self._segment.packets[0].time_s > from_s:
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
            self._until_s = max(self._until_s, last_evidence_s + self._settings.post_roll_s)
            segment = self._segment
            if segment and not self._clips_of:
                start_s = segment.packets[0].time_s if segment.packets else math.inf
                if start_s >= self._until_s and not segment.is_announced:
                    self._segment = None
                    return [clip for clip in clips if clip != segment.id]
                if segment.packets:
                    self._until_s = max(self._until_s, start_s + SHORTEST_CLIP_S)
            return clips

    def save_ring(self) -> str | None:
        """Make a clip of all that the ring holds, and return its id."""
        with self._lock:
            segment = Segment(self._ids.new(), [])
            segment.extend(self._ring.since(-math.inf))
            self._hand_over(segment)
            return segment.id if segment.packets else None

    def tick(self) -> None:
        with self._lock:
            now_s = self._clock.now_s()
            is_over = not self._clips_of and now_s >= self._until_s
            if self._segment and now_s - self._fed_s > STALL_S and (self._segment.packets or is_over):
                self._cut(now_s)

    def close(self) -> None:
        with self._lock:
            if self._segment:
                self._hand_over(self._segment)
            self._segment = None

    def _must_cut_before(self, packet: Packet, segment: Segment) -> bool:
        if not self._ring.continues_with(packet):
            return True
        if packet.keyframe and segment.size_bytes > self._ring.limit_bytes / 2:
            return True
        if not self._clips_of and self._until_s <= segment.due_s + segment.patience_s:
            return False  # it is about to end anyway
        return packet.time_s >= segment.due_s + (0 if packet.keyframe else segment.patience_s)

    def _cut(self, time_s: float) -> None:
        """Hand over the open segment, and open the next if recording goes on at this time."""
        assert self._segment is not None
        finished, self._segment = self._segment, None
        self._hand_over(finished)
        if self._clips_of or time_s < self._until_s:
            length_s = self._settings.segment_s
            events = list(self._clips_of) or finished.events
            self._segment = Segment(self._ids.new(), events, time_s + length_s, patience_s=length_s)
            for clips in self._clips_of.values():
                if len(clips) < MAX_CLIPS_LISTED:
                    clips.append(self._segment.id)

    def _hand_over(self, segment: Segment) -> None:
        if segment.packets:
            first_s, last_s = segment.packets[0].time_s, max(packet.time_s for packet in segment.packets)
            segment.samples = [(t - first_s, grid) for t, grid in self._samples if first_s <= t <= last_s]
            self._on_segment(segment)
