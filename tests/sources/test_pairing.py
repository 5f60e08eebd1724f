"""A sub-stream that runs early or late, or has another shape."""

import av
import cv2
import numpy as np
import pytest

from edge.sources.codecs.encoder import Encoder
from edge.sources.frames import frame_from_bgr
from edge.sources.timing import pairing
from edge.sources.timing.pairing import DECODES_PER_ROUND, Pairing
from tests.support.rig import empty_pictures, walker_pictures

SIZE = (256, 144)
FRAMINGS = {
    "same": lambda picture: cv2.resize(picture, (128, 72), interpolation=cv2.INTER_AREA),
    "squeezed": lambda picture: cv2.resize(picture, (128, 96), interpolation=cv2.INTER_AREA),
    "cropped": lambda picture: np.ascontiguousarray(picture[:, 32:-32]),
    "barred": lambda picture: cv2.copyMakeBorder(picture, 24, 24, 0, 0, cv2.BORDER_CONSTANT),
}


def encoded(pictures):
    encoder = Encoder(500, 10, 0)
    frames = (av.VideoFrame.from_ndarray(picture, format="bgr24") for picture in pictures)
    return [packet for number, frame in enumerate(frames) for packet in encoder.encode(frame, number / 10)]


@pytest.fixture(scope="module")
def visit():
    empty = empty_pictures(SIZE)[:20]
    pictures = empty * 4 + walker_pictures(SIZE) + empty * 4
    return pictures, encoded(pictures)


def play(pictures, packets, lag_s, framing="same"):
    """The lags that were reported, and the last frame."""
    pair, lags_s = Pairing(), []
    for number, packet in enumerate(packets):
        shown = pictures[np.clip(number - round(10 * lag_s), 0, len(pictures) - 1)]
        darker = cv2.convertScaleAbs(FRAMINGS[framing](shown), alpha=0.8)
        frame = pair.note_frame(frame_from_bgr(darker, number, packet.time_s))
        lags_s.append(pair.note_packet(packet))
    return [lag_s for lag_s in lags_s if lag_s is not None], frame


@pytest.mark.parametrize(
    ("lag_s", "framing", "aspect"),
    [(0, "same", 16 / 9), (2, "squeezed", 16 / 9), (-3.5, "cropped", 4 / 3), (5.3, "barred", 4 / 3)],
)
def test_one_visit_shows_the_lag_and_the_picture_has_its_true_shape(visit, lag_s, framing, aspect):
    lags_s, frame = play(*visit, lag_s, framing)
    assert lags_s
    assert lags_s == pytest.approx([lag_s] * len(lags_s), abs=0.1)
    height, width, _ = frame.picture().shape
    assert width / height == pytest.approx(aspect, abs=0.02)


@pytest.mark.parametrize("is_busy", [False, True])
def test_the_main_stream_is_hardly_decoded_and_unlike_streams_give_no_lag(visit, monkeypatch, is_busy):
    codecs, real = [], pairing.Decoder
    monkeypatch.setattr(pairing, "Decoder", lambda codec: codecs.append(codec) or real(codec))
    still = empty_pictures(SIZE)[:20] * 15
    lags_s, _ = play(walker_pictures(SIZE) * 10 if is_busy else still, encoded(still), 0)
    assert (lags_s, len(codecs)) == ([], 1 + DECODES_PER_ROUND * is_busy)
