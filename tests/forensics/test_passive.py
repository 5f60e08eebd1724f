import cv2
import numpy as np
import pytest

from edge.config.forensics import ForensicsSettings
from edge.forensics.edits import Span
from edge.forensics.footage import Footage
from edge.forensics.passive.analysis import Analysis
from edge.forensics.passive.fills import windows
from tests.support import forger
from tests.support.evidence import HEIGHT, RATE_HZ, WALK_S, WIDTH, checked, kinds, pixel_f1, take
from tests.support.forger import Saving, save

PICTURES, WALKER = take()
HOLES = forger.holes_around(WALKER)
WATER = take(rippling=True).pictures
FINE, FINEST = Saving(crf=14), Saving(crf=6)


@pytest.fixture
def check(tmp_path):
    def check(pictures, saving=FINE, **settings):
        return checked(save(tmp_path / "video.mp4", pictures, RATE_HZ, saving), **settings)

    return check


@pytest.mark.parametrize("method", ["patch", "multivariate", "univariate"])
def test_each_method_clears_a_real_walker_and_finds_an_erased_one(check, method):
    assert check(WATER, Saving(crf=24), method=method).verdict == "no_evidence"
    outcome = check(forger.filled_from_before(WATER, HOLES), Saving(crf=24), method=method)
    assert (kinds(outcome), outcome.method) == (["object_removed"], method)
    assert pixel_f1(outcome, WALKER, HOLES) > 0.6


@pytest.mark.parametrize(
    ("fill", "saving"), [(forger.filled_from_plate, FINE), (forger.painted_over, Saving(crf=24))]
)
def test_a_fill_in_a_still_room_is_located(check, fill, saving):
    outcome = check(fill(PICTURES, HOLES), saving)
    assert kinds(outcome) == ["object_removed"]
    assert outcome.edits[0].span == pytest.approx(WALK_S, abs=0.6)
    assert pixel_f1(outcome, WALKER, HOLES) > 0.6


def test_a_trail_across_windows_is_one_finding(check, monkeypatch):
    monkeypatch.setattr(windows, "_WINDOW_PICTURES", 44)
    monkeypatch.setattr(windows, "_OVERLAP_PICTURES", 16)
    outcome = check(forger.filled_from_plate(PICTURES, HOLES))
    assert [edit.span for edit in outcome.edits] == [pytest.approx(WALK_S, abs=0.6)]


@pytest.mark.parametrize("method", ["patch", "multivariate", "univariate"])
def test_as_published_it_accuses_whatever_moves(check, method):
    assert check(PICTURES, method=method, as_published=True, rate_hz=20).verdict == "forged"


def pasted(pictures, frames, source, box, across=0):
    """With a box of these frames taken from `source` on, and from further left by `across`."""
    edited = [picture.copy() for picture in pictures]
    for number in frames:
        edited[number][box] = np.roll(pictures[number - frames.start + source], across, axis=1)[box]
    return edited


def test_a_region_from_another_moment_is_traced_to_it(check):
    (edit,) = check(pasted(WATER, range(100, 140), 15, np.s_[10:60, 20:120]), FINEST).edits
    assert (edit.kind, edit.source_box) == ("region_copied", None)
    assert (*edit.span, edit.source_s) == pytest.approx((5, 7, 0.75), abs=0.3)
    assert edit.box == pytest.approx((20 / WIDTH, 10 / HEIGHT, 120 / WIDTH, 60 / HEIGHT), abs=0.1)
    assert 0.85 < edit.probability <= 1


def test_a_walker_hidden_by_a_later_moment_is_the_copy_and_not_the_source(check):
    (edit,) = check(pasted(WATER, range(45, 80), 122, np.s_[50:135, :110]), FINEST).edits
    assert (*edit.span, edit.source_s) == pytest.approx((2.25, 4, 6.1), abs=0.3)


def test_a_region_from_another_place_is_traced_to_it(check):
    (edit,) = check(pasted(WATER, range(60, 130), 60, np.s_[:50, 100:180], across=72), FINEST).edits
    assert edit.source_s == edit.span.start_s
    assert abs(edit.box.left - edit.source_box.left) == pytest.approx(72 / WIDTH, abs=0.03)


def test_a_clip_joined_to_itself_is_one_repeat(check):
    (edit,) = check(PICTURES[40:100] * 5, Saving(crf=24)).edits
    assert edit.kind == "frames_repeated"
    assert (*edit.span, edit.source_s) == pytest.approx((3, 15, 0), abs=0.4)


def test_an_exact_replay_is_no_machine_however_often_it_recurs(check):
    (edit,) = check([picture[:64, :96] for picture in WATER[:60]] * 6, Saving(crf=0)).edits
    assert (edit.kind, edit.source_s) == ("frames_repeated", 0)


def test_damage_is_no_evidence(tmp_path):
    video = save(tmp_path / "video.mp4", forger.with_frames_deleted(PICTURES, 80, 20), RATE_HZ, FINE)

    def edits(damaged):
        with (
            Analysis(ForensicsSettings()) as analysis,
            Footage(video, lambda share: None, analysis.add) as footage,
        ):
            return analysis.judge(footage.grids, damaged).edits

    assert (len(edits([Span(1, 2)])), edits([Span(3, 3.9)])) == (1, [])


def test_a_fixed_wide_camera_does_not_move(check):
    outcome = check([cv2.resize(picture, (320, 180)) for picture in PICTURES[:80]])
    assert (outcome.verdict, outcome.not_covered) == ("no_evidence", [])


def with_machine(phase_of, period):
    """Something that turns, in exact step with the camera."""
    y, x = np.mgrid[-1:1:48j, -1:1:48j]
    pictures = [picture.copy() for picture in PICTURES]
    for number, picture in enumerate(pictures):
        shade = 0.7 + 0.3 * np.sin(phase_of(x, y) + 2 * np.pi * number / period)
        picture[:48, 130:178] = picture[:48, 130:178] * shade[..., None]
    return pictures


def lit(gains):
    return [
        np.clip(picture * gain, 0, 255).astype(np.uint8)
        for picture, gain in zip(PICTURES, gains, strict=True)
    ]


def with_passing_shadow():
    empty = take(places=(-1,) * len(WALKER)).pictures
    shades = (1 - 0.25 * cv2.GaussianBlur(mask * 1.0, (0, 0), 3)[..., None] for mask in WALKER)
    return [(picture * shade).astype(np.uint8) for picture, shade in zip(empty, shades, strict=True)]


HONEST = {
    "a walker": lambda: PICTURES,
    "a light that goes off": lambda: lit([1] * 70 + [0.5] * 90),
    "a fan": lambda: with_machine(lambda x, y: 4 * np.arctan2(y, x), 9),
    "an escalator": lambda: with_machine(lambda x, y: 15 * y, 24),
    "flicker": lambda: lit(1 + 0.05 * np.sin(np.arange(160) * np.pi / 6)),
    "a flash": lambda: lit([1] * 70 + [1.5] + [1] * 89),
    "a shadow alone": with_passing_shadow,
    "a dropped frame": lambda: forger.with_frames_deleted(PICTURES, 80, 1),
    "a bump": lambda: PICTURES[:140] + [np.roll(picture, 2, axis=0) for picture in PICTURES[140:]],
    "a walker who stops dead": lambda: (
        take(places=(*np.linspace(0, 0.5, 50), *[0.5] * 30, *np.linspace(0.5, 1, 50))).pictures
    ),
}


@pytest.mark.parametrize("scene", HONEST)
def test_what_happens_honestly_is_not_accused(check, scene):
    assert check(HONEST[scene]()).verdict == "no_evidence"


@pytest.mark.parametrize(
    "saving", [Saving(crf=30, keyframe_interval_s=0.5), Saving(rate_hz=50, b_frames=3), Saving(rate_hz=6)]
)
def test_an_encoders_artefacts_are_not_accused(check, saving):
    assert check(PICTURES, saving).edits == []


@pytest.mark.parametrize(
    ("cut", "expected"),
    [
        (forger.with_frames_deleted, [("frames_deleted", 4, 4)]),
        (forger.with_frames_looped, [("frames_repeated", 4, 5)]),
        (forger.with_frames_frozen, [("frames_frozen", 4, 5)]),
    ],
)
def test_breaks_in_motion_are_named_and_timed(check, cut, expected):
    edits = check(cut(PICTURES, 4 * RATE_HZ, RATE_HZ), Saving(crf=24)).listed_edits
    assert [(edit.kind, *edit.span) for edit in edits] == [pytest.approx(edit, abs=0.25) for edit in expected]


def test_a_cut_is_found_beside_something_that_changes_much_in_every_step(check):
    walk = take(places=tuple(np.linspace(-0.1, 1.1, 90))).pictures
    pictures = [picture.copy() for picture in forger.with_frames_deleted(walk, 40, 10)]
    for number, picture in enumerate(pictures):
        picture[:16, :80] = 128 + 60 * np.sin(np.arange(80) / 3 + number)[:, None]
    edits = check(pictures).edits
    assert [(edit.kind, edit.span.start_s) for edit in edits] == [("frames_deleted", pytest.approx(2))]


@pytest.mark.parametrize(
    ("pictures", "saving", "reason"),
    [
        (lambda: PICTURES[:1], FINE, "too short"),
        (lambda: PICTURES[:50], FINE, "too short"),
        (
            lambda: [np.roll(picture, n // 2, axis=1) for n, picture in enumerate(PICTURES)],
            FINE,
            "camera moves",
        ),
        (lambda: PICTURES, Saving(crf=42), "compression"),
        (lambda: [np.zeros((2, 2, 3), np.uint8)] * 80, FINE, "compression"),
    ],
)
def test_what_cannot_be_analysed_is_inconclusive_with_its_reason(check, pictures, saving, reason):
    outcome = check(pictures(), saving)
    assert outcome.verdict == "inconclusive"
    assert reason in outcome.reason
