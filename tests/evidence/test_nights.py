"""In any light, no honest copy is accused and no edit cleared, and the archive says what the seal does."""

import itertools
import os

import av
import cv2
import numpy as np
import pytest

from edge.demo.scene import filmed, hallway, with_walker
from tests.support.copier import Chain
from tests.support.evidence import checked, seal_for
from tests.support.forger import Saving, save

RATE_HZ, FRAMES, SIZE = 10, 60, (256, 192)
MORE = int(os.environ.get("EDGEWATCH_CHAINS", 1))  # times as many, for a longer search


def dark(picture, number, rng):
    return picture * 0.12


def infrared(picture, number, rng):
    x, y = (np.linspace(-1, 1, side) for side in SIZE)
    return picture.mean(axis=2, keepdims=True) * np.exp(-np.add.outer(y**2, x**2))[..., None] * 0.6


def rainy(picture, number, rng):
    streaks = picture * 0.5
    for x, y in (rng.random((25, 2)) * SIZE).astype(int).tolist():
        cv2.line(streaks, (x, y), (x + 3, y + 18), (200, 200, 200))
    return streaks


def relit(picture, number, rng):
    """Black for most of the time, until a lamp comes on."""
    return picture * np.clip((number - 0.55 * FRAMES) / 3, 0.02, 1)


def film(light, seed, is_empty=False):
    view, rng = hallway(*SIZE, seed), np.random.default_rng(seed)
    places = np.linspace(*rng.permutation([-0.3, 1.2]), FRAMES)
    height = rng.uniform(0.2, 0.5)
    lit = (
        light(with_walker(view, -1 if is_empty else x, height).astype(np.float32), number, rng)
        for number, x in enumerate(places)
    )
    return [filmed(np.broadcast_to(picture, view.shape), rng) for picture in lit]


def remuxed(source, path, skipped_keyframes=0, packets=None):
    with av.open(str(source)) as clip, av.open(str(path), "w") as copy:
        stream, keyframes = copy.add_stream_from_template(clip.streams.video[0]), 0
        for packet in itertools.islice(clip.demux(), packets):
            keyframes += packet.is_keyframe
            if packet.size and keyframes > skipped_keyframes:
                packet.stream = stream
                copy.mux(packet)
    return path


@pytest.fixture
def sealed(tmp_path):
    """Seals these pictures, and gives the clip and a way to check a copy by its seal and by the archive."""

    def seal(pictures, b_frames=0):
        (archive := tmp_path / "archive").mkdir()
        clip = save(archive / "a.mp4", pictures, RATE_HZ, Saving(crf=18, b_frames=b_frames))
        seal_for(clip, archive / "a.seal")
        return clip, lambda copy: (checked(copy, archive / "a.seal"), checked(copy, archives=[archive]))

    return seal


@pytest.mark.parametrize("seed", range(MORE))
@pytest.mark.parametrize("light", [dark, infrared, rainy, relit])
def test_verdicts_hold(sealed, tmp_path, light, seed):
    pictures, empty = film(light, seed), film(light, seed, is_empty=True)
    clip, check = sealed(pictures)
    for same in check(remuxed(clip, tmp_path / "same.mkv", skipped_keyframes=seed % 2)):
        assert same.verdict == "consistent", same.summary
        assert "re-encoded" not in same.summary

    chain = Chain(seed * 4 + [dark, infrared, rainy, relit].index(light))
    for honest in check(chain.save(tmp_path / "honest.mp4", pictures, RATE_HZ)):
        assert honest.verdict != "forged", f"{chain}: {honest.summary}"

    for name, edited in (
        ("erased", pictures[:38] + empty[38:48] + pictures[48:]),
        ("cut", pictures[:38] + pictures[46:]),
        ("reversed", pictures[::-1]),
    ):
        by_seal, by_archive = check(save(tmp_path / f"{name}.mp4", edited, RATE_HZ, Saving(crf=23)))
        assert "consistent" not in (by_seal.verdict, by_archive.verdict), name
        assert by_seal.verdict != "forged" or by_archive.verdict == "forged", name


@pytest.mark.parametrize("skipped_keyframes", [0, 1])
def test_the_very_frames_are_cleared_though_nothing_moves(sealed, tmp_path, skipped_keyframes):
    clip, check = sealed(film(infrared, 0, is_empty=True))
    by_seal, by_archive = check(remuxed(clip, tmp_path / "same.mp4", skipped_keyframes))
    assert (by_seal.verdict, by_archive.verdict) == ("consistent", "consistent")
    assert by_archive.summary.startswith("Every frame of this copy is identical")
    assert by_archive.changes == ["trimmed by 2.0 s at the start"] * skipped_keyframes
    assert by_archive.as_json()["clips"][0]["identical"]


@pytest.mark.parametrize("packets", [26, 27, 28])
def test_a_trim_that_ends_among_b_frames_is_identical_too(sealed, tmp_path, packets):
    clip, check = sealed(film(infrared, 0), b_frames=3)
    by_archive = check(remuxed(clip, tmp_path / "same.mp4", packets=packets))[1]
    assert by_archive.summary.startswith("Every frame of this copy is identical")


def test_timestamps_that_rush_past_a_visit_are_not_cleared(sealed, tmp_path):
    clip, check = sealed(film(infrared, 0))
    with av.open(str(clip)) as source, av.open(str(tmp_path / "rushed.mp4"), "w") as copy:
        stream = copy.add_stream_from_template(source.streams.video[0])
        for number, packet in enumerate(each for each in source.demux() if each.size):
            time_s = np.interp(number, [0, 20, 40, FRAMES], [0, 2, 2.04, 4.04])
            packet.pts = packet.dts = round(time_s / packet.time_base)
            packet.stream = stream
            copy.mux(packet)
    assert "identical" not in check(tmp_path / "rushed.mp4")[1].summary


@pytest.mark.parametrize(
    ("radius_px", "levels", "step_px"), [(9, 7, 2), (2, 30, 7)], ids=["dim", "small and quick"]
)
def test_the_least_figure_cannot_be_erased(sealed, tmp_path, radius_px, levels, step_px):
    view, rng = hallway(*SIZE) * 0.15, np.random.default_rng(0)
    figures = [
        cv2.circle(np.zeros_like(view), (10 + step_px * n, 62), radius_px, (levels,) * 3, -1)
        for n in range(FRAMES)
    ]
    others = [cv2.circle(view.copy(), (4 * n, 160), 9, (200,) * 3, -1) for n in range(FRAMES)]
    _, check = sealed([filmed(each + figure, rng, 1) for each, figure in zip(others, figures, strict=True)])
    erased = save(tmp_path / "erased.mp4", [filmed(each, rng, 1) for each in others], RATE_HZ)
    for outcome in check(erased):
        assert "the camera saw" in outcome.summary


def test_the_empty_room_after_a_cut_is_no_held_picture_though_the_lamp_dates_it(sealed, tmp_path):
    _, check = sealed(pictures := film(relit, 3))  # the walker leaves just after the lamp comes on
    for outcome in check(save(tmp_path / "cut.mp4", pictures[:38] + pictures[46:], RATE_HZ)):
        assert outcome.verdict != "consistent"


def test_a_grey_clip_is_not_said_to_have_lost_its_colour(sealed, tmp_path):
    _, check = sealed(pictures := film(infrared, 0))
    for outcome in check(save(tmp_path / "copy.mp4", pictures, RATE_HZ, Saving(crf=23))):
        assert (outcome.verdict, outcome.changes) == ("consistent", ["re-encoded"])
