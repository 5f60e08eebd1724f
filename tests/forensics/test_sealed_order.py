"""Copies whose frames come at another pace or in another order, against a seal."""

import itertools
import os
import re

import av
import numpy as np
import pytest

from edge.demo.scene import hallway, with_walker
from tests.support import forger
from tests.support.evidence import RATE_HZ, checked, kinds, seal_for, take
from tests.support.forger import Saving, save

PICTURES = take().pictures


def test_trims_are_measured(check_copy):
    assert check_copy(PICTURES[34:-50]).changes[-1] == "trimmed by 1.7 s at the start and 2.5 s at the end"


def test_the_same_frames_at_another_rate_are_retimed(check_copy):
    assert check_copy(PICTURES, rate_hz=25).changes[-1] == "retimed to play at 1.25 times the speed"


def test_held_ends_are_no_edit_but_a_walker_who_vanishes_is(check_copy):
    held = check_copy([PICTURES[50]] * 20 + PICTURES[50:100] + [PICTURES[99]] * 70)
    assert held.verdict == "consistent"
    assert held.changes[-1] == "held still for 1.0 s at the start and 3.5 s at the end"
    assert check_copy(PICTURES[:100] + [PICTURES[0]] * 40).verdict == "forged"


@pytest.mark.parametrize(
    ("order", "told"),
    [
        (
            [*range(60), *np.repeat(range(60, 100), 2), *range(100, 160)],
            r"played at 0.50 times the speed from 3.. to",
        ),
        (
            [*range(60), *range(60, 100, 2), *range(100, 160)],
            r"played at (1.9|2.0). times the speed from [23].. to",
        ),
        ([*range(80), *[80] * 30, *range(80, 160)], r"paused from 4.. to 5.. s"),
    ],
    ids=["slow motion", "fast forward", "a pause"],
)
def test_a_change_of_pace_that_shows_every_moment_is_no_edit(check_copy, order, told):
    outcome = check_copy([PICTURES[n] for n in order])
    assert outcome.verdict == "consistent"
    assert re.search(told, outcome.summary)


@pytest.mark.parametrize(("swing", "period", "phase"), [(0.5, 8, 0), (0.5, 20, 2), (0.25, 8, 7)])
def test_a_speed_that_wanders_is_not_accused(check_copy, swing, period, phase):
    speeds = 1 + swing * np.sin(np.arange(400) / period + phase)
    places = np.cumsum(speeds).astype(int)
    assert check_copy([PICTURES[n] for n in places[places < len(PICTURES)]]).verdict != "forged"


@pytest.mark.parametrize(("swing", "period"), [(0.25, 10), (0.5, 8)])
def test_a_speed_that_wanders_is_not_accused_where_the_camera_shakes(tmp_path, swing, period):
    shifts = np.random.default_rng(0).normal(0, 1.5, (len(PICTURES), 2)).round().astype(int)
    shaken = [np.roll(picture, shift, (0, 1)) for picture, shift in zip(PICTURES, shifts, strict=True)]
    seal = seal_for(save(tmp_path / "clip.mp4", shaken, RATE_HZ), tmp_path / "seal")
    places = np.cumsum(1 + swing * np.sin(np.arange(400) / period)).astype(int)
    copy = save(tmp_path / "copy.mp4", [shaken[n] for n in places[places < len(shaken)]], RATE_HZ)
    assert checked(copy, seal).verdict != "forged"


@pytest.mark.parametrize("seed", range(3 * int(os.environ.get("EDGEWATCH_CHAINS", 1))))
def test_any_pace_is_honest_until_a_part_is_left_out(check_copy, seed):
    rng, order = np.random.default_rng(seed), []
    for start, stop in itertools.pairwise(
        [0, *np.sort(rng.choice(range(20, 150, 20), 3, replace=False)), 160]
    ):
        order += [start] * rng.choice([0, 0, 12, 30]) + list(
            np.arange(start, stop, rng.choice([0.5, 1, 1, 1.5]))
        )
    order = np.array(order, int)
    assert check_copy([PICTURES[n] for n in order]).verdict != "forged"
    first = rng.integers(45, 95)
    assert check_copy([PICTURES[n] for n in order if not first <= n < first + 20]).verdict != "consistent"


def test_a_long_reversed_copy_with_edits_far_apart_is_forged(tmp_path):
    view, steps = hallway(192, 144).clip(0, 255).astype(np.uint8), np.arange(750)
    ways = zip(0.5 + 0.4 * np.sin(steps / 7 + np.sin(steps / 31)), 0.3 + steps / 2000, strict=True)
    pictures = [with_walker(view, x, height).astype(np.uint8) for x, height in ways]
    seal = seal_for(save(tmp_path / "clip.mp4", pictures, 5, Saving(crf=18)), tmp_path / "seal")
    pictures[20:24] = pictures[720:724] = [view] * 4
    assert checked(save(tmp_path / "copy.mp4", pictures[::-1], 5), seal).verdict == "forged"


def test_a_part_that_plays_backwards_is_timed(check_copy):
    (edit,) = check_copy(PICTURES[:60] + PICTURES[99:59:-1] + PICTURES[100:]).edits
    assert (edit.detail, *edit.span) == pytest.approx(("the video plays backwards", 3, 5), abs=0.25)


@pytest.mark.parametrize(
    ("cut", "count", "expected"),
    [
        (forger.with_frames_deleted, 20, [("frames_deleted", 4, 4)]),
        (forger.with_frames_deleted, 5, [("frames_deleted", 4, 4)]),
        (forger.with_frames_looped, 20, [("frames_repeated", 4, 5), ("frames_deleted", 5, 5)]),
        (forger.with_frames_swapped, 20, [("frames_reordered", 4, 5)]),
        (forger.with_frames_frozen, 20, [("frames_frozen", 4, 5)]),
    ],
)
def test_edits_to_the_order_are_named_and_timed(check_copy, cut, count, expected):
    edits = check_copy(cut(PICTURES, 4 * RATE_HZ, count)).listed_edits
    assert [(edit.kind, *edit.span) for edit in edits] == [pytest.approx(edit, abs=0.25) for edit in expected]


@pytest.mark.parametrize(("at", "verdict"), [(0, "inconclusive"), (80, "forged"), (160, "inconclusive")])
def test_foreign_frames_are_an_edit_within_the_clip_and_a_join_at_its_ends(check_copy, at, verdict):
    foreign = [255 - picture for picture in PICTURES[50:80]]
    outcome = check_copy(PICTURES[:at] + foreign + PICTURES[at:])
    assert (outcome.verdict, kinds(outcome)) == (verdict, ["frames_inserted"] * (verdict == "forged"))
    spans = [edit.span for edit in outcome.edits] or outcome.not_covered
    assert spans == [pytest.approx((at / RATE_HZ, at / RATE_HZ + 1.5), abs=0.4)]


@pytest.mark.parametrize(("dropped", "verdict"), [(range(80, 100), "forged"), (range(1, 20), "consistent")])
def test_frames_dropped_under_kept_timestamps_count_where_something_moved(
    original, tmp_path, dropped, verdict
):
    with av.open(str(original)) as source, av.open(str(tmp_path / "copy.mp4"), "w") as sink:
        stream = sink.add_stream("libx264", rate=RATE_HZ, options={"preset": "veryfast", "bf": "0"})
        stream.height, stream.width = PICTURES[0].shape[:2]
        for number, frame in enumerate(source.decode(video=0)):
            if number not in dropped:
                sink.mux(stream.encode(frame))
        sink.mux(stream.encode())
    assert checked(tmp_path / "copy.mp4", seal_for(original, tmp_path / "seal")).verdict == verdict
