"""Streams that misbehave."""

import av
import numpy as np
import pytest

from edge.sources.frames import Sampler
from edge.sources.opening.file import open_demuxer
from edge.sources.relay import Relay
from edge.sources.source import SourceError
from tests.support.rig import walker_pictures
from tests.support.videos import Collector, encode, packets_in
from tests.support.waiting import StillClock


class Stream:
    """Plays bare H.264 into a relay at 10 frames a second."""

    def __init__(self, tmp_path):
        self.sink, self.clock, self._folder = Collector(), StillClock(), tmp_path
        self.packets = self.encoded((160, 120))
        self._demuxer = open_demuxer(tmp_path / "160.h264")
        self._relay = Relay(self._demuxer.stream, self.sink, self.clock, 500)
        self._time_s = self.clock.now_s()

    def encoded(self, size):
        return list(map(bytes, packets_in(encode(self._folder / f"{size[0]}.h264", walker_pictures(size)))))

    def send(self, packets):
        for data in packets:
            self._time_s += 0.1
            self.clock.time_s = max(self.clock.time_s, self._time_s)
            self._relay.take(av.Packet(data), self._time_s)


@pytest.fixture
def stream(tmp_path):
    return Stream(tmp_path)


def test_damaged_packets_are_reported_and_the_next_keyframe_heals(stream):
    rng = np.random.default_rng(0)
    damaged = [data[:12] + rng.bytes(len(data)) for data in stream.packets[5:10]]
    stream.send(stream.packets[:5] + damaged + stream.packets[10:])
    assert "damaged" in stream.sink.troubles[0]
    healed_s = [packet.time_s for packet in stream.sink.packets[10:]]
    assert [frame.time_s for frame in stream.sink.frames[-20:]] == pytest.approx(healed_s, abs=1e-4)


def test_frames_that_are_not_wanted_never_delay_one_that_is(stream):
    stream.sink.wants_frame = lambda time_s: round(10 * time_s) % 3 == 0
    for packet in stream.packets:
        stream.send([packet])
        wanted_s = [sent.time_s for sent in stream.sink.packets if stream.sink.wants_frame(sent.time_s)]
        assert [frame.time_s for frame in stream.sink.frames] == pytest.approx(wanted_s, abs=1e-4)
    assert np.diff([frame.index for frame in stream.sink.frames]).tolist() == [3] * 9


def test_a_change_of_size_starts_a_new_format(stream):
    stream.send(stream.packets + stream.encoded((320, 240)))
    assert [frame.y.shape for frame in stream.sink.frames[29:31]] == [(120, 160), (240, 320)]
    assert len({packet.format for packet in stream.sink.packets}) == 2


def test_a_first_keyframe_is_missed_within_15_s_and_awaited_for_over_a_minute(stream):
    stream.sink.take_outage = (outages := []).append
    stream.send(stream.packets[1:10] * 16)
    assert "no keyframe yet" in outages[0]
    stream.send(stream.packets[1:10] * 80 + stream.packets)
    assert len(stream.sink.packets) == len(stream.sink.frames) == 30
    assert not stream.sink.troubles


def test_a_stream_that_never_has_a_keyframe_is_given_up(stream):
    stream.sink.take_outage = lambda cause: None
    with pytest.raises(SourceError, match="no keyframe"):
        stream.send(stream.packets[1:10] * 150)


def test_keyframes_that_cannot_be_decoded_are_not_called_missing(stream):
    headers = stream.packets[0].partition(b"\0\0\1e")[0]
    with pytest.raises(SourceError, match="cannot be decoded"):
        stream.send([headers + b"\0\0\1e\0\xff\xff\xff"] * 150)


def test_a_silence_is_not_blamed_on_the_decoder(stream):
    stream.send(stream.packets[:3])
    stream.sink.wants_frame = lambda time_s: False
    stream.clock.advance(11)
    stream.send(stream.packets[3:])
    assert len(stream.sink.packets) == 30


def test_keyframes_that_stop_coming_are_reported_within_15_s_and_then_reconnected(stream):
    stream.send(stream.packets[:1] + stream.packets[1:10] * 16)
    assert any("too few keyframes" in trouble for trouble in stream.sink.troubles)
    with pytest.raises(SourceError, match="too few keyframes"):
        stream.send(stream.packets[1:10] * 140)


def test_a_stream_too_fast_to_decode_is_recorded_whole_and_analysed_without_falling_behind(stream):
    lags_s = []

    def take_slowly(frame):
        lags_s.append(stream.clock.now_s() - frame.time_s)
        stream.clock.advance(0.3)

    stream.sink.take_frame = take_slowly
    stream.send(stream.packets * 10)
    assert len(stream.sink.packets) == 300
    assert len(lags_s) > 50
    assert max(lags_s) < 1.5
    assert "too large to decode in time" in stream.sink.troubles[0]


@pytest.mark.parametrize(
    ("source_hz", "analysed_hz"), [(2, 2), (10, 10), (15, 7.5), (25, 25 / 3), (30, 10), (60, 12)]
)
def test_about_ten_frames_a_second_are_analysed_at_even_steps(source_hz, analysed_hz):
    sampler = Sampler(10)
    chosen_s = [index / source_hz for index in range(600) if sampler.wants(index / source_hz)]
    assert np.diff(chosen_s) == pytest.approx(1 / analysed_hz)
