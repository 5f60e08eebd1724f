"""Real loading and decoding, with a model that the tests make."""

import os
import sys
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.core.errors import InputError
from edge.core.values import Box
from edge.labels.look import look_at
from edge.labels.net import Net
from edge.labels.trial import MAX_MODEL_BYTES, load_net, proven_side_px
from tests.support.tiny_model import BELOW_PATCH_PX, BOX_PX, write_tiny_model


def with_patch(size, centre, side_px, colour, level=255):
    picture = np.full((size[1], size[0], 3), level // 3, np.uint8)
    left, top = (round(middle - side_px / 2) for middle in centre)
    picture[top : top + side_px, left : left + side_px] = np.eye(3)[colour] * level * 0.5
    return picture


@pytest.mark.parametrize("side_px", [256, 416])
@pytest.mark.parametrize(("colour", "label"), [(0, "vehicle"), (1, "animal"), (2, "person")])
def test_a_box_is_decoded_to_its_place_in_a_picture_of_another_shape(model, side_px, colour, label):
    size = (2 * side_px, side_px * 7 // 4)  # so that the net sees it at half its size
    [found] = Net(model, side_px).detect(with_patch(size, (296, 168), 64, colour))
    (width, height), middle_y = BOX_PX, 168 + 2 * BELOW_PATCH_PX
    assert (found.label, found.score > 0.9) == (label, True)
    assert np.multiply(found.box, size * 2) == pytest.approx(
        (296 - width, middle_y - height, 296 + width, middle_y + height), abs=0.1
    )


@settings(max_examples=15)
@given(
    st.sampled_from([(640, 360), (360, 640), (160, 120)]),
    st.floats(0.1, 0.9),
    st.floats(0.1, 0.9),
    st.booleans(),
)
def test_a_look_finds_its_thing_anywhere_in_the_frame_by_day_or_night(model, size, x, y, is_dark):
    picture = with_patch(
        size, (x * size[0], y * size[1]), max(max(size) // 22, 18), 2, 40 if is_dark else 255
    )
    found = look_at(Box(x - 0.02, y - 0.02, x + 0.02, y + 0.02), picture, Net(model, 256))
    best = max(found, key=lambda each: each.score)
    assert best.label == "person"
    assert best.box.left < x < best.box.right
    assert best.box.top < y < best.box.bottom


@pytest.mark.parametrize(("size", "side_px"), [((320, 240), 128), ((1280, 720), 384), ((100, 100), 100)])
def test_a_look_at_a_speck_is_not_enlarged_into_a_blur(size, side_px):
    net = Mock(**{"detect.return_value": []})
    look_at(Box(0.5, 0.5, 0.52, 0.52), np.zeros((*size[::-1], 3), np.uint8), net)
    assert net.detect.call_args.args[0].shape == (side_px, side_px, 3)


def test_the_small_input_is_used_unless_the_export_takes_only_its_own(model, tmp_path):
    assert proven_side_px(model) == 256
    assert proven_side_px(write_tiny_model(tmp_path / "fixed.onnx", only_side_px=416)) == 416


@pytest.mark.parametrize(
    ("export", "cause"),
    [
        ({"input_scale": 255}, "nonsense"),
        ({"input_scale": 1 / 255}, "nonsense"),
        ({"decoded": True}, "nonsense"),
        ({"class_count": 20}, r"shape \(1, 3549, 25\)"),
        ({"only_side_px": 640}, "not YOLOX|not an ONNX model"),
    ],
)
def test_an_export_that_loads_but_is_not_ours_is_refused(tmp_path, export, cause):
    with pytest.raises(InputError, match=cause):
        proven_side_px(write_tiny_model(tmp_path / "other.onnx", **export))


def test_a_file_that_is_no_model_is_refused_by_its_cause(model, tmp_path):
    (tmp_path / "half").write_bytes(model.read_bytes()[:20_000])
    (tmp_path / "huge").touch()
    os.truncate(tmp_path / "huge", MAX_MODEL_BYTES + 1)
    os.mkfifo(tmp_path / "pipe")
    causes = {
        "absent": "No such file",
        "half": "not an ONNX model",
        "huge": "at most 40 MB",
        "pipe": "not a file",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"labels.model .*/{name}: .*{cause}"):
            load_net(tmp_path / name)


def test_a_model_that_crashes_opencv_takes_only_the_child_with_it(model, tmp_path, monkeypatch):
    python = tmp_path / "python"
    python.write_text("#!/bin/sh\nkill -FPE $$\n")
    python.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(python))
    with pytest.raises(InputError, match="crashes OpenCV"):
        load_net(model)
