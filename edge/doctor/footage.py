"""A moment of video, kept as the daemon keeps it until there is a clip to save."""

import av
import cv2
import numpy as np

from edge.core.values import Frame, Packet, Pixels
from edge.seal.grid import grid_of
from edge.sources.codecs.encoder import Encoder
from edge.sources.frames import frame_from_decoded

_PATTERN_SIZE = 640, 360
_PATTERN_RATE_HZ = 10
_PATTERN_FRAMES = 15


class Footage:
    def __init__(self) -> None:
        self.packets: list[Packet] = []
        self.grids: list[tuple[float, Pixels]] = []

    def take_packet(self, packet: Packet) -> None:
        self.packets.append(packet)

    def take_frame(self, frame: Frame) -> None:
        self.grids.append((frame.time_s, grid_of(frame)))


def made_up_footage(start_s: float) -> Footage:
    """Drifting colours, encoded as a webcam's pictures are."""
    footage, encoder = Footage(), Encoder(1000, _PATTERN_RATE_HZ, 0)
    colours: Pixels = cv2.resize(
        np.random.default_rng(0).integers(0, 256, (9, 16, 3), np.uint8), _PATTERN_SIZE
    )
    for index in range(_PATTERN_FRAMES):
        time_s = start_s + index / _PATTERN_RATE_HZ
        picture = av.VideoFrame.from_ndarray(np.roll(colours, 4 * index, axis=1), format="bgr24")
        footage.take_frame(frame_from_decoded(picture, index, time_s, 0))
        for packet in encoder.encode(picture, time_s):
            footage.take_packet(packet)
    return footage
