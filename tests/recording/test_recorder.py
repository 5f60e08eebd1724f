import itertools
import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.archive.ids import Ids
from edge.config.recording import RecordingSettings
from edge.core.values import Packet, StreamFormat
from edge.recording.recorder import Recorder
from edge.recording.ring import MOST_BYTES, Ring
from tests.support.waiting import StillClock

FORMAT = StreamFormat("h264", (160, 120))


class Bench:
    """A recorder fed ten packets a second, from time 0."""

    def __init__(self, gop_s=1.0, packet_bytes=100, **settings):
        self.clock, self.segments, self.left_s, self.format = StillClock(), [], [], FORMAT
        self.clock.time_s, self.all_kept = 0.0, True
        self.recorder = Recorder(RecordingSettings(**settings), Ids(self.clock), self.clock, self._take)
        self._numbers, self._gop, self._data = itertools.count(), round(10 * gop_s), bytes(packet_bytes)

    def _take(self, segment):
        self.segments.append(segment)
        self.left_s.append(self.clock.now_s())

    def play(self, seconds):
        for number in itertools.islice(self._numbers, round(10 * seconds)):
            self.clock.time_s = number / 10
            packet = Packet(self._data, number / 10, number % self._gop == 0, self.format)
            self.all_kept &= self.recorder.add_packet(packet)
            self.recorder.add_sample(number / 10, np.array([number / 10]))
        return self

    def event(self, name, seconds, gap_s=5.0):
        """Returns when it began and ended, and the clips named at its start and at its end."""
        start_s = self.clock.now_s()
        first = self.recorder.begin(name, start_s, start_s)
        end_s = self.play(seconds).clock.now_s()
        self.play(gap_s)
        return start_s, end_s, first, self.recorder.end(name, end_s)

    def frames(self):
        return [round(10 * packet.time_s) for segment in self.segments for packet in segment.packets]


@given(
    st.sampled_from([0.1, 1, 2, 4, 25]),
    st.floats(20, 50),
    st.floats(0.1, 60),
    st.sampled_from([0.0, 1, 5, 30]),
)
def test_clips_cover_an_event_with_its_rolls_and_the_first_leaves_within_ten_seconds(
    gop_s, before_s, length_s, gap_s
):
    bench = Bench(gop_s).play(before_s)
    start_s, end_s, first, clips = bench.event("a", length_s, gap_s)
    bench.play(20)
    assert set(range(round(10 * start_s) - 50, round(10 * end_s) + 50)) <= set(bench.frames())
    assert all(segment.packets[0].keyframe for segment in bench.segments)
    assert bench.left_s[0] - start_s < 10
    assert first == [bench.segments[0].id]
    assert clips == [segment.id for segment in bench.segments][: len(clips)]


def test_with_regular_keyframes_no_frame_is_saved_twice_and_the_end_names_every_clip():
    bench = Bench().play(30)
    *_, clips = bench.event("a", 40)
    bench.play(10)
    assert (np.diff(bench.frames()) == 1).all()
    assert clips == [segment.id for segment in bench.segments]
    assert [len(segment.packets) for segment in bench.segments[1:4]] == [100, 100, 100]


def test_an_event_during_anothers_post_roll_still_has_its_own_pre_roll():
    bench = Bench(post_roll_s=20).play(30)
    bench.event("a", 5, gap_s=2)
    start_s, _, first, _ = bench.event("b", 2, gap_s=2)
    bench.play(30)
    (segment,) = (segment for segment in bench.segments if segment.id == first[0])
    assert segment.packets[0].time_s <= start_s - 5
    assert "b" in segment.events


def test_a_camera_cut_off_during_an_event_has_its_last_seconds_saved_at_once():
    bench = Bench().play(30)
    bench.recorder.begin("a", 29.9, 29.9)
    bench.play(2)
    bench.clock.advance(2.5)
    bench.recorder.tick()
    assert bench.frames()[-1] == 319


def test_a_change_of_format_starts_a_new_clip():
    bench = Bench().play(30)
    bench.recorder.begin("a", 29.9, 29.9)
    bench.play(2).format = StreamFormat("h264", (320, 240))
    bench.play(2).recorder.close()
    assert [len({packet.format for packet in segment.packets}) for segment in bench.segments] == [1, 1]
    assert (np.diff(bench.frames()) == 1).all()


def test_a_heavy_stream_stays_within_the_rings_size():
    bench = Bench(packet_bytes=40_000, ring_mb=1).play(1)
    bench.event("a", 60)
    assert max(segment.size_bytes for segment in bench.segments) <= 1.5 * 2**20


@pytest.mark.parametrize("before_s", [26, 39.9, 41, 50])
def test_with_more_between_keyframes_than_the_ring_holds_an_event_still_has_all_its_video(before_s):
    bench = Bench(gop_s=40, packet_bytes=75_000).play(before_s)
    start_s, end_s, *_ = bench.event("a", 30)
    bench.play(10)
    assert set(range(round(10 * start_s) - 50, round(10 * end_s) + 50)) <= set(bench.frames())
    assert bench.all_kept


def test_even_without_keyframes_memory_is_bounded_and_the_loss_is_told():
    bench = Bench(gop_s=70, packet_bytes=400_000).play(1)
    bench.event("a", 80)
    bench.play(10)
    assert max(segment.size_bytes for segment in bench.segments) <= MOST_BYTES
    assert not bench.all_kept
    assert set(bench.frames()) >= {*range(MOST_BYTES // 400_000), *range(700, 800)}


def test_each_clip_gets_the_grids_of_its_own_frames():
    bench = Bench().play(30)
    bench.event("a", 20)
    for segment in bench.segments[:-1]:
        assert [time_s for time_s, _ in segment.grids()] == pytest.approx(
            np.arange(len(segment.packets)) / 10
        )


class Spared(list):
    def overlaps(self, first_s, last_s):
        return self[0][0] <= last_s and self[-1][0] >= first_s


def test_deferred_grids_take_their_place_in_the_clip_and_old_ones_are_let_go():
    bench, kept = Bench(), []
    for second in range(60):
        spared = Spared([(second + 0.05, np.array([-1]))])
        kept.append(weakref.ref(spared))
        bench.recorder.add_deferred_samples(spared)
        bench.play(1)
    bench.recorder.begin("a", 59.9, 59.9)
    bench.recorder.close()
    (segment,) = bench.segments
    times_s = [time_s for time_s, _ in segment.grids()]
    assert times_s == sorted(times_s)
    assert [time_s for time_s, grid in segment.grids() if grid < 0] == pytest.approx(np.arange(6) + 0.05)
    assert not any(reference() for reference in kept[:30])


@pytest.mark.parametrize("lag_s", [-3.0, 4.0])
def test_clips_and_grids_follow_a_second_stream_that_is_early_or_late(lag_s):
    bench = Bench().play(30)
    bench.recorder.set_analysis_lag(lag_s)
    start_s, end_s, *_ = bench.event("a", 20)
    bench.play(20)
    wanted = range(round(10 * (start_s - lag_s)) - 50, round(10 * (end_s - lag_s)) + 50)
    assert set(wanted) <= set(bench.frames())
    for segment in bench.segments:
        assert len(segment.grids()) >= len(segment.packets) - 2  # either end may be lost to rounding
        for time_s, grid in segment.grids():
            assert grid[0] - lag_s == pytest.approx(segment.start_s + time_s)


def test_a_clip_does_not_wait_for_a_second_stream_that_has_died():
    bench = Bench().play(30)
    bench.recorder.set_analysis_lag(4.0)
    bench.recorder.begin("a", 29.9, 29.9)
    for seconds in (3, 5):
        bench.clock.advance(seconds)
        bench.recorder.tick()
    assert len(bench.segments) == 1


def test_the_ring_can_be_saved_on_request():
    bench = Bench()
    assert bench.recorder.save_ring() is None
    assert bench.play(60).recorder.save_ring() == bench.segments[0].id
    assert bench.frames() == list(range(440, 600))


@given(st.lists(st.tuples(st.integers(1, 600), st.booleans()), max_size=60))
def test_the_ring_keeps_to_its_bytes_unless_one_gop_is_over_half_of_them_and_starts_with_a_keyframe(packets):
    ring = Ring(keep_s=2, limit_bytes=1000)
    for number, (size_bytes, keyframe) in enumerate(packets):
        ring.add(Packet(bytes(size_bytes), number / 10, keyframe, FORMAT))
        held = ring.since(-1)
        oldest_gop = held[:1] + list(itertools.takewhile(lambda packet: not packet.keyframe, held[1:]))
        assert sum(len(packet.data) for packet in held) == ring.size_bytes
        assert ring.size_bytes <= max(1000, 500 + sum(len(packet.data) for packet in oldest_gop))
        assert not held or held[0].keyframe


@given(st.lists(st.floats(-1.8e9, 1e8), min_size=1, max_size=20))
def test_ids_rise_whatever_the_wall_clock_does_even_across_a_restart(errors_s):
    clock, made = StillClock(), []
    for error_s in errors_s:
        ids, clock.wall_offset_s = Ids(clock), 1.8e9 + error_s
        ids.follow(made[-1] if made else "")
        made += [ids.new(), ids.new()]
    assert made == sorted(set(made))
