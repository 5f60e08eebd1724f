"""Cuts the whole stream into segments."""

import math
from collections.abc import Callable

from msgspec.structs import replace

from edge.archive.ids import Ids
from edge.config.recording import RecordingSettings
from edge.core.clock import Clock
from edge.recording.recorder import Recorder
from edge.recording.segment import Segment

SEGMENT_S = 30.0  # longer means fewer files, but more memory, and more lost to a power cut


class AllDayRecorder(Recorder):
    """Records as if a post-roll never ended."""

    def __init__(
        self, settings: RecordingSettings, ids: Ids, clock: Clock, on_segment: Callable[[Segment], None]
    ) -> None:
        super().__init__(replace(settings, segment_s=SEGMENT_S), ids, clock, on_segment)
        self._until_s = math.inf
        self._segment = Segment(ids.new(), [], clock.now_s() + SEGMENT_S, patience_s=SEGMENT_S)
