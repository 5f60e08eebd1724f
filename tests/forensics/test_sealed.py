import re

import cv2
import numpy as np
import pytest

from edge.demo.scene import hallway, with_walker
from tests.support import forger
from tests.support.evidence import RATE_HZ, WALK_S, checked, kinds, pixel_f1, seal_for, take
from tests.support.forger import Saving, save

PICTURES, WALKER = take()
HOLES = forger.holes_around(WALKER)


@pytest.mark.parametrize(
    ("saving", "told"),
    [
        (Saving(crf=34, b_frames=3), "re-encoded"),
        (Saving(scale=0.5), "rescaled from 192x144 to 96x72"),
        (Saving(rate_hz=7), "from 20 to 7 frames a second"),
        (Saving(rate_hz=50), "from 20 to 50 frames a second"),
        (Saving(brightness=70), "brightened"),
        (Saving(gamma=1.6), "darkened"),
        (Saving(codec="libx265", preset="ultrafast"), "re-encoded"),
    ],
)
def test_an_honest_copy_is_consistent_and_described(check_copy, saving, told):
    outcome = check_copy(PICTURES, saving)
    assert outcome.verdict == "consistent"
    assert told in outcome.summary
    assert "trimmed" not in outcome.summary


def test_a_grey_copy_is_consistent(check_copy):
    grey = [
        cv2.cvtColor(cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR) for picture in PICTURES
    ]
    assert check_copy(grey).changes[-1] == "drained of colour"


@pytest.mark.parametrize("fill", [forger.filled_from_plate, forger.filled_from_before, forger.painted_over])
def test_a_removed_walker_is_located(check_copy, fill):
    outcome = check_copy(fill(PICTURES, HOLES), Saving(crf=26, brightness=15))
    assert kinds(outcome) == ["object_removed"]
    assert outcome.edits[0].span == pytest.approx(WALK_S, abs=0.3)
    assert pixel_f1(outcome, WALKER, HOLES) > 0.85


def test_an_added_object_is_located(check_copy):
    added = [
        cv2.circle(picture.copy(), (2 * n - 40, 20), 7, (20, 20, 20), -1)
        for n, picture in enumerate(PICTURES)
    ]
    outcome = check_copy(added)
    assert kinds(outcome) == ["object_inserted"]
    assert outcome.edits[0].box.bottom < 0.25


def boxed(pictures, top, bottom):
    return [cv2.rectangle(picture.copy(), (20, top), (50, bottom), (30, 30, 30), -1) for picture in pictures]


def test_an_overlay_is_a_doubt_with_a_box_unless_it_hides_something(check_copy):
    outcome = check_copy(boxed(PICTURES, 5, 30))
    assert (outcome.verdict, kinds(outcome)) == ("inconclusive", ["region_covered"])
    assert outcome.edits[0].box == pytest.approx((0.1, 0.03, 0.26, 0.21), abs=0.04)
    assert "The rest matches" in outcome.summary
    assert check_copy(boxed(PICTURES, 70, 110)).verdict == "forged"


def test_a_crop_is_told_with_the_movement_that_it_cuts_off(check_copy):
    top = check_copy([picture[28:] for picture in PICTURES])
    assert top.changes[1:] == ["cropped by 19% at the top (the camera saw no movement there)"]
    mirrored = check_copy([picture[:, 143::-1].copy() for picture in PICTURES])
    assert (mirrored.verdict, mirrored.changes[1]) == ("consistent", "mirrored")
    assert re.fullmatch(
        r"cropped by 25% at the right \(which cuts off movement from [45].* 6.. s\)", mirrored.changes[2]
    )


def test_an_edit_in_a_turned_copy_is_placed_in_the_copys_own_picture(check_copy):
    outcome = check_copy([np.rot90(picture).copy() for picture in boxed(PICTURES, 70, 110)])
    assert outcome.edits[0].box == pytest.approx((0.49, 0.74, 0.77, 0.9), abs=0.07)


def test_a_thing_pasted_from_later_is_blamed_where_it_was_pasted(tmp_path):
    pictures, walker = take(rippling=True, places=(-1,) * 60 + tuple(np.linspace(-0.2, 1.2, 40)))
    seal = seal_for(save(tmp_path / "clip.mp4", pictures, RATE_HZ), tmp_path / "seal")
    pasted = [np.where(walker[n + 60, ..., None], pictures[n + 60], pictures[n]) for n in range(40)]
    outcome = checked(save(tmp_path / "copy.mp4", pasted + pictures[40:], RATE_HZ), seal)
    assert outcome.verdict == "forged"
    assert max(edit.span.end_s for edit in outcome.edits) < 2.3


def subtitled(n, picture):
    words = "Look here at this one now"[: 4 + 5 * (n // 30)]
    return cv2.putText(picture.copy(), words, (96 - 3 * len(words), 20), 0, 0.4, (0, 0, 0), 2)


def zoomed_in(n, picture, from_frame=70):
    zoom = 1 + 0.5 * np.clip((n - from_frame) / 20, 0, 1)
    return cv2.warpAffine(picture, cv2.getRotationMatrix2D((96, 72), 0, zoom), (192, 144))


def with_local_contrast(n, picture):
    planes = cv2.cvtColor(picture, cv2.COLOR_BGR2YCrCb)
    planes[..., 0] = cv2.createCLAHE(2, (4, 4)).apply(planes[..., 0])
    return cv2.cvtColor(planes, cv2.COLOR_YCrCb2BGR)


def vignetted(n, picture):
    down, across = np.mgrid[-1:1:144j, -1:1:192j]
    return (picture * (1 - 0.3 * (down**2 + across**2))[..., None]).astype(np.uint8)


@pytest.mark.parametrize(
    "spoil",
    [
        subtitled,
        lambda n, picture: np.roll(picture, round(3 * np.sin(n / 5)) * (60 < n < 100), axis=1),
        lambda n, picture: cv2.convertScaleAbs(picture, alpha=min(0.3 + abs(n - 80) / 20, 1)),
        lambda n, picture: cv2.convertScaleAbs(picture, alpha=min((159 - n) / 40, 1)),
        zoomed_in,
        with_local_contrast,
        vignetted,
    ],
    ids=[
        "subtitles",
        "a shake",
        "a fade",
        "a fade to black",
        "a zoom",
        "local contrast",
        "a vignette",
    ],
)
def test_a_poor_fit_is_no_evidence(check_copy, spoil):
    assert check_copy([spoil(n, picture) for n, picture in enumerate(PICTURES)]).verdict == "inconclusive"


def test_the_wide_start_of_a_mostly_zoomed_copy_is_no_finding(check_copy):
    outcome = check_copy([zoomed_in(n, picture, from_frame=25) for n, picture in enumerate(PICTURES)])
    assert (outcome.verdict, kinds(outcome)) == ("inconclusive", [])


@pytest.mark.parametrize(
    "stand_in",
    [np.roll(PICTURES[0], 2, axis=1), vignetted(0, PICTURES[0]), np.zeros_like(PICTURES[0])],
    ids=["shifted", "relit", "black"],
)
def test_a_poor_fit_does_not_excuse_a_missing_walker(check_copy, stand_in):
    assert check_copy(PICTURES[:60] + [stand_in] * 40 + PICTURES[100:]).verdict == "forged"


def test_uneven_light_does_not_excuse_a_large_soft_thing_that_a_noisy_copy_lacks(tmp_path):
    down, across = np.mgrid[:144, :192]
    rng, clip, copy = np.random.default_rng(0), [], []
    for number, picture in enumerate(PICTURES):
        smoke = 0.6 * np.exp(-((across - 4 * (number - 50)) ** 2 + (down - 50) ** 2) / 1500)
        mottle = cv2.GaussianBlur(rng.normal(0, 40, smoke.shape), (0, 0), 2)
        clip.append((picture * (1 - smoke[..., None])).astype(np.uint8))
        copy.append(np.clip(picture + mottle[..., None], 0, 255).astype(np.uint8))
    seal = seal_for(save(tmp_path / "clip.mp4", clip, RATE_HZ), tmp_path / "seal")
    assert checked(save(tmp_path / "copy.mp4", copy, RATE_HZ), seal).verdict == "forged"


def test_somebody_else_on_the_same_path_is_not_taken_for_an_edit(tmp_path):
    def walk(name, height, count):
        view = hallway(192, 144).clip(0, 255).astype(np.uint8)
        pictures = [with_walker(view, x, height).astype(np.uint8) for x in np.linspace(-0.2, 1.2, count)]
        return save(tmp_path / name, pictures, RATE_HZ)

    outcome = checked(walk("copy.mp4", 0.6, 60), seal_for(walk("clip.mp4", 0.45, 150), tmp_path / "seal"))
    assert outcome.verdict == "inconclusive"


def test_a_copy_in_which_nothing_moves_is_not_vouched_for(check_copy):
    assert "could date it" in check_copy(PICTURES[:20]).reason


@pytest.mark.parametrize("every_s", [1, 4])
def test_a_seal_of_a_dozing_camera_accuses_no_honest_copy(check_copy, every_s):
    for pictures in (PICTURES, PICTURES[30:], PICTURES[::2]):
        outcome = check_copy(pictures, keep=lambda time_s: (time_s + 0.01) % every_s < 0.05)
        assert outcome.verdict in ("consistent", "inconclusive")


@pytest.mark.parametrize("late", [-50, 70])
def test_a_second_stream_may_be_seconds_late_and_of_another_shape(check_copy, tmp_path, late):
    shifted = PICTURES[:1] * max(late, 0) + PICTURES[max(-late, 0) : len(PICTURES) - max(late, 0)]
    second = save(tmp_path / "second.mp4", [picture[:, 24:-24] for picture in shifted], RATE_HZ)
    assert check_copy(PICTURES, grids_from=second).verdict == "consistent"


def test_a_coat_of_another_colour_is_found_though_as_bright(check_copy):
    def recoloured(picture, walker):
        return np.where(
            walker[..., None],
            cv2.cvtColor(cv2.cvtColor(picture, cv2.COLOR_BGR2YCrCb)[..., [0, 2, 1]], cv2.COLOR_YCrCb2BGR),
            picture,
        )

    assert check_copy(list(map(recoloured, PICTURES, WALKER))).verdict == "forged"


def test_a_second_streams_grids_clear_an_honest_copy_and_catch_a_forged_one(check_copy, tmp_path):
    late_and_soft = [cv2.GaussianBlur(picture[2:-2], (0, 0), 1) for picture in PICTURES[18:]]
    second = save(tmp_path / "second.mp4", late_and_soft, RATE_HZ, Saving(crf=28, rate_hz=15, gamma=1.1))
    honest = check_copy(PICTURES, grids_from=second)
    assert (honest.verdict, honest.changes[1:]) == ("consistent", ["brightened"])
    erased = check_copy(forger.painted_over(PICTURES, HOLES), grids_from=second)
    assert set(kinds(erased)) == {"object_removed"}


def test_a_gap_in_the_samples_is_told(check_copy):
    outcome = check_copy(PICTURES, keep=lambda time_s: time_s > 0.4 and not 3 < time_s < 5.5)
    assert outcome.verdict == "consistent"
    assert outcome.not_covered[-1] == pytest.approx((3.3, 5.2), abs=0.15)
    assert "does not cover" in outcome.summary


@pytest.mark.parametrize("until_s", [-1, 0.05, 2])
def test_a_seal_with_few_or_no_samples_cannot_clear_a_copy(check_copy, until_s):
    outcome = check_copy(PICTURES, keep=lambda time_s: time_s < until_s)
    assert outcome.verdict == "inconclusive"
    assert "holds no picture" in outcome.reason


@pytest.mark.parametrize(
    "spoil", [np.zeros_like, lambda picture: picture[60:80, 80:110]], ids=["black", "a scrap"]
)
def test_a_copy_that_cannot_be_laid_over_the_seal_is_inconclusive(check_copy, spoil):
    assert check_copy(list(map(spoil, PICTURES))).verdict == "inconclusive"


def test_another_clips_seal_never_passes(check_copy):
    assert check_copy(take(seed=1).pictures).verdict in ("forged", "inconclusive")
    assert check_copy(PICTURES[::-1]).verdict == "forged"


def test_the_same_water_at_another_moment_does_not_pass(tmp_path):
    water = take(rippling=True, places=(-1,) * 120).pictures
    seal = seal_for(save(tmp_path / "first.mp4", water[:60], RATE_HZ), tmp_path / "seal")
    assert (
        checked(save(tmp_path / "copy.mp4", water[:60], RATE_HZ, Saving(rate_hz=12)), seal).verdict
        == "consistent"
    )
    assert checked(save(tmp_path / "later.mp4", water[60:], RATE_HZ), seal).verdict in (
        "forged",
        "inconclusive",
    )


@pytest.mark.parametrize(
    ("frames", "verdict"), [(1, "inconclusive"), (2, "inconclusive"), (20, "consistent")]
)
def test_the_shortest_clips_can_be_compared(tmp_path, frames, verdict):
    pictures = PICTURES[80 : 80 + frames]
    seal = seal_for(save(tmp_path / "clip.mp4", pictures, RATE_HZ), tmp_path / "seal")
    assert checked(save(tmp_path / "copy.mp4", pictures, RATE_HZ, Saving(crf=26)), seal).verdict == verdict
    assert checked(save(tmp_path / "empty.mp4", PICTURES[:frames], RATE_HZ), seal).verdict != "consistent"


def test_a_passive_suspicion_never_overrules_matching_bytes(tmp_path):
    video = save(tmp_path / "clip.mp4", forger.with_frames_deleted(PICTURES, 80, 20), RATE_HZ)
    outcome = checked(video, seal_for(video, tmp_path / "seal"), deep=True)
    assert (outcome.verdict, outcome.edits) == ("authentic", [])
    assert kinds(outcome.passive) == ["frames_deleted"]
