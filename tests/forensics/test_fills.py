import base64
import re
import subprocess
import sys
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.config.forensics import ForensicsSettings
from edge.forensics.edits import Edit, Span, Spot
from edge.forensics.passive.fills.blocks import Blocks, block_means
from edge.forensics.passive.fills.conditions import camera_moves
from edge.forensics.passive.fills.maps import Maps
from edge.forensics.passive.fills.network import WEIGHTS_FILE, fitted_marker
from edge.forensics.passive.fills.search import Fill
from edge.forensics.passive.fills.trails import trails_in
from edge.forensics.passive.fills.windows import Windows
from edge.forensics.passive.model import Suspect
from edge.forensics.passive.verdict import Evidence, verdict_on
from edge.forensics.report.page import write_report
from edge.sources.video_file import Decoded
from edge.stats.network import Network
from tests.support import forger
from tests.support.evidence import RATE_HZ, checked, kinds, take
from tests.support.forger import Saving, save
from tools.fit_fills.examples import measure
from tools.removals.copies import HONEST, copies_in

PICTURES, WALKER = take()
HOLES = forger.holes_around(WALKER)


def window_of(lumas, **chosen):
    windows = Windows(ForensicsSettings(**chosen))
    for number, luma in enumerate(lumas):
        windows.add(Decoded(number, number / 10, av.VideoFrame.from_ndarray(luma, format="gray")), 0)
    return windows.latest()


@given(st.integers(0, 99), st.integers(1, 9), st.integers(1, 6), st.integers(1, 6))
def test_the_mean_of_a_block_of_bytes_is_not_rounded(seed, side, rows, columns):
    plane = np.random.default_rng(seed).integers(0, 3, (rows * side, columns * side), np.uint8)
    slow = plane.reshape(rows, side, columns, side).mean(axis=(1, 3))
    assert block_means(plane, (columns, rows)) == pytest.approx(slow, abs=1e-5)


@pytest.mark.parametrize(
    ("size", "grid"),
    [((160, 120), (53, 40)), ((640, 480), (80, 60)), ((1280, 720), (80, 45)), ((1080, 1920), (45, 80))],
)
def test_a_picture_has_at_most_80_blocks_along(size, grid):
    assert window_of([np.zeros(size[::-1], np.uint8)] * 21).blocks.y.shape == (20, *grid[::-1])


@settings(max_examples=15, deadline=None)
@given(st.integers(1, 150), st.integers(1, 150), st.floats(0.005, 0.05))
def test_noise_of_any_size_is_marked_block_by_block_and_holds_no_trail(width, height, block_size):
    lumas = np.random.default_rng(0).normal(120, 3, (24, height, width)).astype(np.uint8)
    window = window_of(lumas, block_size=block_size)
    maps = Maps.of(window, ForensicsSettings())
    marks = fitted_marker().marks(maps)
    assert marks.shape == window.blocks.y.shape
    assert all(trail.strength < 1 for trail in trails_in(marks, maps.lost_edges(), window.rate_hz))


def test_the_weights_are_small():
    assert len(WEIGHTS_FILE.read_bytes()) < 300_000


def marked(lefts):
    log_odds = np.full((60, 20, 80), -5, np.float32)
    for picture, left in enumerate(lefts, start=10):
        log_odds[picture, 5:15, left : left + 6] = 4
    return log_odds


def only_trail(log_odds, lost_edges=0):
    (trail,) = trails_in(log_odds, np.full_like(log_odds, lost_edges), rate_hz=10)
    return trail


@pytest.mark.parametrize(("pace", "share_moving"), [(0, 0), (1, 0.7), (3, 0.9)])
def test_a_trail_proves_as_much_as_it_moves(pace, share_moving):
    trail = only_trail(marked(pace * np.arange(20)))
    assert trail.strength == pytest.approx(5 * (share_moving * 2**0.5) ** 0.5, rel=0.2)


def test_a_trail_that_hides_the_view_proves_less_as_it_may_be_a_faint_figure():
    log_odds = marked(range(20))
    assert only_trail(log_odds, lost_edges=2).strength == pytest.approx(only_trail(log_odds).strength / np.e)


def test_edges_are_lost_under_a_smear_and_not_under_a_plate():
    rng = np.random.default_rng(0)
    view = 120 + cv2.GaussianBlur(rng.normal(0, 150, (360, 640)), (0, 0), 2)
    lumas = (view + rng.normal(0, 2, (30, *view.shape))).clip(0, 255).astype(np.uint8)
    lumas[11, 80:240, 80:240], lumas[11, 80:240, 400:560] = 120, lumas[0, 80:240, 400:560]
    lost = Maps.of(window_of(lumas), ForensicsSettings()).lost_edges()[10]
    assert lost[12:28, 12:28].min() > 2
    assert lost[10:30, 50:70].mean() < 0.2


def test_a_mark_that_is_always_there_joins_no_trail():
    log_odds = marked(range(10, 30))
    log_odds[:, 14:, :] = 3
    assert not only_trail(log_odds).masks[:, 15:].any()


def test_a_mark_over_most_of_the_picture_is_no_trail():
    log_odds = marked([])
    for left in range(20):
        log_odds[10 + left, :, left : left + 50] = 3
    assert not list(trails_in(log_odds, np.zeros_like(log_odds), rate_hz=10))


@pytest.mark.parametrize(("log_odds", "found"), [([2.5], 0), ([2.5, 6], 2)])
def test_a_doubtful_trail_is_named_only_beside_a_sure_one(log_odds, found):
    def fill(start, odds):
        path = tuple(
            Spot.of(n, n / 2, range(n, n + 1), np.ones((4, 4), bool)) for n in (2 * start, 2 * start + 1)
        )
        return Fill(Edit("object_removed", Span(start, start + 0.5), "", path), odds)

    sure_cut = Suspect("break", Edit("frames_deleted", Span(9, 9), ""), [9.0])
    fills = [fill(3 * number, odds) for number, odds in enumerate(log_odds)]
    evidence = Evidence(10, [sure_cut], fills, shares_with_noise=[1])
    outcome = verdict_on(evidence, {"break": Network.of([[[1], [0]]])})
    assert kinds(outcome) == ["object_removed"] * found + ["frames_deleted"]


@pytest.mark.parametrize(("shake_px", "moves"), [(0, False), (3, True)])
def test_a_passing_pool_of_light_is_no_move_of_the_camera(shake_px, moves):
    rng = np.random.default_rng(0)
    view = 100 + cv2.GaussianBlur(rng.normal(0, 300, (120, 160)), (0, 0), 7)
    pools = (1 + 0.25 * np.exp(-(((np.arange(160) - x) / 25) ** 2)) for x in range(0, 160, 4))
    lit = [np.roll(view * pool, shake_px * (n % 3 - 1), axis=0) for n, pool in enumerate(pools)]
    assert camera_moves(Blocks(*[np.float32(lit)] * 5)) == moves


def test_the_report_shows_the_fill_as_a_still_shape_beside_the_picture(tmp_path):
    video = save(tmp_path / "video.mp4", forger.filled_from_plate(PICTURES, HOLES), RATE_HZ, Saving(crf=14))
    outcome = checked(video)
    write_report(tmp_path / "report.html", video, outcome, lambda share: None)
    maps = re.findall(r'base64,([^"]+)"><figcaption>Its noise', (tmp_path / "report.html").read_text())
    spots = outcome.edits[0].telling_spots()
    assert len(maps) == len(spots) == 3
    shown = cv2.imdecode(np.frombuffer(base64.b64decode(maps[1]), np.uint8), cv2.IMREAD_COLOR)
    blue, _, red = cv2.split(cv2.resize(shown, HOLES.shape[:0:-1]).astype(int))
    hole = HOLES[spots[1].frame]
    assert np.median((blue - red)[hole]) > 40 > abs(np.median((blue - red)[~hole]))


def output_of(tool, *arguments):
    line = [sys.executable, "-m", f"tools.{tool}", *arguments]
    return subprocess.check_output(line, cwd=Path(__file__).parents[2], text=True)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("copies")
    output_of("removals", made, "--takes", "1", "--seed", "8")
    return made


def test_the_calibration_counts_what_the_check_finds(folder):
    (folder / "maps").mkdir()
    for copy in copies_in(folder):
        measure(copy, folder / "maps")
        copy.weights_without(folder).write_bytes(WEIGHTS_FILE.read_bytes())
    found = sum(checked(Path(copy.video)).verdict == "forged" for copy in copies_in(folder))
    assert found
    assert re.search(rf"\| 2 \| [\d.]+ \| {found} of 4 \| 0 of 2 \|", output_of("calibrate_fills", folder))


def test_the_training_copies_differ_from_the_honest_one_where_their_truth_says(folder):
    honest, *forged = copies_in(folder)[:3]
    assert (honest.edit, honest.holes()) == (HONEST, None)
    holes = forged[0].holes()

    def lumas(copy):
        with av.open(copy.video) as container:
            frames = (frame.to_ndarray(format="gray") for frame in container.decode(video=0))
            return np.float32(
                [cv2.resize(each, holes.shape[:0:-1], interpolation=cv2.INTER_AREA) for each in frames]
            )

    for copy in forged:
        difference = np.abs(lumas(copy) - lumas(honest))
        assert difference[holes].mean() > 3 * difference[~holes].mean()
