import av
import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.demo.scene import hallway
from edge.forensics.edits import Edit, Span, Spot, masks_of, paths_of, runs_of
from edge.forensics.outcome import MAX_FINDINGS, forged
from edge.forensics.quick_grid import quick_grid
from edge.forensics.robust import robust_fit
from edge.seal.grid import grid_of
from edge.sources.frames import frame_from_decoded
from edge.sources.video_file import Decoded


def spot(frame, *corners, frames=None):
    mask = np.zeros((48, 64), bool)
    for row, column in corners:
        mask[row : row + 4, column : column + 4] = True
    return Spot.of(frame, frame / 30, frames or range(frame, frame + 1), mask)


@pytest.mark.parametrize(("size", "rotation"), [((1280, 720), 0), ((1920, 1080), 90), ((720, 1280), 180)])
def test_the_short_cut_gives_the_seals_grid(size, rotation):
    frame = av.VideoFrame.from_ndarray(hallway(*size).astype(np.uint8), format="bgr24").reformat(
        format="yuv420p"
    )
    sealed = grid_of(frame_from_decoded(frame, 0, 0, rotation))
    error = cv2.absdiff(quick_grid(Decoded(0, 0, frame), rotation), sealed)
    contrast = cv2.morphologyEx(sealed, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    assert error.mean() < 1
    assert (error <= 4 + contrast / 10).all()


@given(st.lists(st.booleans()))
def test_runs_cover_exactly_the_true_values(flags):
    runs = runs_of(np.array(flags, bool))
    assert [index for run in runs for index in run] == [index for index, flag in enumerate(flags) if flag]
    assert len({run.start for run in runs} & {run.stop for run in runs}) == 0


def test_two_things_have_two_paths_unless_they_meet():
    apart = [spot(3 * n, (2, n), (40, 50 - n)) for n in range(10)]
    meeting = [spot(3 * n, (20, 3 * n), (20, 58 - 3 * n)) for n in range(10)]
    assert [len(path) for path in paths_of(apart)] == [10, 10]
    assert paths_of(meeting) == [meeting]


def test_a_mask_moves_between_its_samples():
    path = (spot(0, (20, 10), frames=range(2)), spot(3, (20, 16), frames=range(2, 4)))
    masks = masks_of([Edit("object_removed", Span(0, 0.1), "", path)])
    assert [round(np.nonzero(mask)[1].mean() / mask.shape[1] * 64) for _, mask in masks] == [12, 14, 16, 18]


def test_the_findings_are_bounded_and_keep_the_cuts():
    edits = [Edit("region_changed", Span(n, n + 0.5), "x", (spot(n, (0, 0)),)) for n in range(200)]
    told = forged([*edits, Edit("frames_deleted", Span(300, 300), "x")]).as_json()
    assert (len(told["findings"]), told["findings_omitted"]) == (MAX_FINDINGS, 201 - MAX_FINDINGS)
    assert told["findings"][-1]["kind"] == "frames_deleted"


def test_terms_that_repeat_each_other_can_be_fitted_even_to_an_exact_seal():
    levels = np.arange(50.0)
    assert robust_fit(np.column_stack([levels, levels]), 4 * levels, 0) == pytest.approx([2, 2], abs=0.01)
