import threading

from edge.config.recording import RecordingSettings
from edge.core.problems import Problems
from edge.core.values import Packet, StreamFormat
from edge.daemon.clip_writer import ClipWriter
from edge.recording.segment import Segment
from tests.support.waiting import StillClock


def test_clips_that_repeat_one_large_gop_wait_together_and_others_keep_to_the_rings_size():
    problems = Problems(clock := StillClock())
    writer = ClipWriter(RecordingSettings(ring_mb=1), None, None, threading.Event(), clock, problems)

    def gop():
        return [Packet(bytes(100_000), number, number == 0, StreamFormat("h264")) for number in range(40)]

    def take(packets):
        (segment := Segment("clip", [])).extend(packets)
        writer.take(segment)

    packets = gop()
    for count in (25, 32, 40):
        take(packets[:count])
    assert not problems.losses()
    take(gop())
    assert problems.losses() == {"clips_unsaved": 3}
