"""The plan and the order of showing, as the pure functions that they are."""

import itertools
from datetime import timedelta
from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

from edge.archive.catalogue import Clip
from edge.archive.retention import LEAST_SHARE, Candidate, Disk, Queue, Stock, plan
from edge.archive.search import Stored
from edge.archive.showing import playing_order, showing_order
from edge.archive.span import Span, moment_of
from edge.core.clock import iso_time

sizes_and_ages = st.lists(st.tuples(st.integers(1, 20), st.integers(0, 100)), max_size=6)


def queue_of(name, clips):
    oldest_first = sorted(clips, key=lambda clip: -clip[1])
    candidates = [Candidate(name, str(number), *clip) for number, clip in enumerate(oldest_first)]
    return Queue(sum(size for size, _ in clips), candidates)


@given(
    st.lists(sizes_and_ages, min_size=1, max_size=3),
    *(st.integers(0, 150) for _ in range(5)),
    st.integers(0, 20),
)
def test_a_plan_meets_each_limit_that_can_be_met_and_takes_no_clip_too_many(
    clips, kept, keep_s, most, free, floor, incoming
):
    stock = Stock("x", [queue_of(str(n), each) for n, each in enumerate(clips)], kept, keep_s, most)
    result = plan([stock], Disk("floor", free, [floor]), incoming)
    (doomed,) = result.doomed
    every = [clip for queue in stock.queues for clip in queue.oldest_first]
    left = [clip for clip in every if clip not in dict(doomed)]
    young = [clip for clip in every if clip.age_s <= keep_s]
    assert [clip for clip, limit in doomed if limit != "x.keep_days"] + left == young  # least worth first

    size, room = sum(clip.size_bytes for clip in every), max(most - kept, LEAST_SHARE * most) - incoming
    assert result.short_bytes == max(floor + incoming - free - size, 0)
    free -= incoming
    for clip, limit in doomed:
        allowed = {"x.keep_days": clip.age_s > keep_s, "x.max_size_mb": size > room, "floor": free < floor}
        assert allowed[limit] and not (limit == "floor" and result.short_bytes)
        size, free = size - clip.size_bytes, free + clip.size_bytes
    assert size <= room or not left
    assert free >= floor or result.short_bytes


def test_a_plan_reads_no_further_than_it_needs():
    endless = (Candidate("", str(number), 10, 0) for number in itertools.count())
    stock = Stock("x", [Queue(10**12, endless)], max_bytes=10**12 - 25)
    assert len(plan([stock], Disk("floor", 0, [])).doomed[0]) == 3


def span(start_s, length_s):
    return Span.lasting(iso_time(moment_of("2027-01-15T08:00Z") + timedelta(seconds=start_s)), length_s)


def recording(number, start_s, length_s, run, folder="clips"):
    clip = Clip(f"c{number:02}", start_time=iso_time(span(start_s, 0).start), duration_s=length_s, run=run)
    return Stored(clip, Path(folder))


@given(
    st.lists(st.tuples(st.integers(0, 60), st.integers(1, 30), st.sampled_from("ab")), max_size=12),
    st.integers(0, 60),
)
def test_the_clips_shown_hold_every_second_of_every_run_and_each_is_needed(lengths, asked_s):
    def seconds(recordings):
        asked = range(asked_s, asked_s + 30)
        return {(c.run, s) for c, _ in recordings for s in asked if c.span.overlaps(span(s, 1))}

    recordings = [recording(number, *facts) for number, facts in enumerate(lengths)]
    shown = showing_order(span(asked_s, 30), recordings)
    assert seconds(shown) == seconds(recordings)
    assert all(seconds(shown[:i] + shown[i + 1 :]) < seconds(shown) for i in range(len(shown)))


def test_clips_of_earlier_releases_are_all_shown_and_in_the_order_of_their_recording():
    before = [recording(1, 0, 30, None, "all-day"), recording(2, 30, 30, None, "all-day")]
    after = [recording(3, 5, 30, None, "all-day"), recording(4, 10, 10, None)]
    shown = showing_order(span(0, 60), after + before)
    assert [clip.id for clip, _ in shown] == ["c01", "c02", "c03", "c04"]
    assert [clip.run for clip, _ in shown] == ["c01", "c01", "c03", "c03"]
    assert [clip.id for clip, _ in playing_order(span(0, 60), after + before)] == ["c01", "c02", "c03"]


def test_going_back_to_an_earlier_release_does_not_upset_the_order():
    recordings = [recording(1, 0, 10, None), recording(2, 20, 10, "c02"), recording(3, 40, 10, None)]
    assert [clip.id for clip, _ in showing_order(span(0, 60), recordings)] == ["c01", "c02", "c03"]
