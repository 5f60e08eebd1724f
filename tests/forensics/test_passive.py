import cv2
import numpy as np
import pytest

from edge.forensics.passive import removal
from tests.support import forger
from tests.support.evidence import RATE_HZ, WALK_S, checked, kinds, pixel_f1, take
from tests.support.forger import Saving, save

PICTURES, WALKER = take()
HOLES = forger.holes_around(WALKER)
FINE = Saving(crf=14)


@pytest.fixture
def check(tmp_path):
    def check(pictures, saving=FINE, **settings):
        return checked(save(tmp_path / "video.mp4", pictures, RATE_HZ, saving), **settings)

    return check


@pytest.mark.parametrize("method", ["patch", "multivariate", "univariate"])
def test_each_method_clears_a_real_walker_and_finds_an_erased_one(check, method):
    water = take(rippling=True).pictures
    assert check(water, Saving(crf=24), method=method).verdict == "no_evidence"
    outcome = check(forger.filled_from_before(water, HOLES), Saving(crf=24), method=method)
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
    monkeypatch.setattr(removal, "_WINDOW_PICTURES", 44)
    monkeypatch.setattr(removal, "_OVERLAP_PICTURES", 16)
    outcome = check(forger.filled_from_plate(PICTURES, HOLES))
    assert [edit.span for edit in outcome.edits] == [pytest.approx(WALK_S, abs=0.6)]


@pytest.mark.parametrize("method", ["patch", "multivariate", "univariate"])
def test_as_published_it_accuses_whatever_moves(check, method):
    assert check(PICTURES, method=method, as_published=True, rate_hz=20).verdict == "forged"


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
        (forger.with_frames_looped, [("frames_repeated", 4, 5), ("frames_deleted", 5, 5)]),
        (forger.with_frames_frozen, [("frames_frozen", 4, 5)]),
    ],
)
def test_breaks_in_motion_are_named_and_timed(check, cut, expected):
    edits = check(cut(PICTURES, 4 * RATE_HZ, RATE_HZ), Saving(crf=24)).listed_edits
    assert [(edit.kind, *edit.span) for edit in edits] == [pytest.approx(edit, abs=0.15) for edit in expected]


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
