"""What the demo's camera sees, and what the demo's forger makes of it."""

from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from edge.core.values import Pixels
from edge.demo.scene import filmed, hallway, with_lamp, with_walker, write_video
from edge.sources.video_file import VideoFile

RATE_HZ = 10
SIZE_PX = (640, 360)
LAMP_ON_S, WALKER_IN_S, WALKER_OUT_S, LAMP_OFF_S, LENGTH_S = 7, 12, 17, 26, 30

_WALKER_CONTRAST = 20


def film(path: Path) -> Path:
    """It ends as it began, so that it can be played in a loop."""
    return write_video(path, _pictures(), RATE_HZ, crf=23)


def _pictures() -> Iterator[Pixels]:
    view, rng = hallway(*SIZE_PX), np.random.default_rng(0)
    for time_s in np.arange(LENGTH_S * RATE_HZ) / RATE_HZ:
        share = (time_s - WALKER_IN_S) / (WALKER_OUT_S - WALKER_IN_S)
        picture = with_walker(view, 1.16 * share - 0.08) if 0 <= share <= 1 else view
        yield filmed(with_lamp(picture, level=float(LAMP_ON_S <= time_s < LAMP_OFF_S)), rng)


def erase_walker(clip: Path, forgery: Path) -> Path:
    """Paste the empty hallway over whatever differs from it, as an editor would."""
    with VideoFile(clip) as video:
        pictures = [decoded.frame.to_ndarray(format="bgr24") for decoded in video.decoded()]
    latest = pictures[-(WALKER_OUT_S - WALKER_IN_S) * RATE_HZ :: 4]
    plate = np.median(latest, axis=0).astype(np.uint8)

    def erased(picture: Pixels) -> Pixels:
        differs = (cv2.absdiff(picture, plate).max(axis=2) > _WALKER_CONTRAST).astype(np.uint8)
        if differs.mean() > 0.1:  # the lamp was still off
            return picture
        return np.where(cv2.dilate(differs, np.ones((15, 15), np.uint8))[..., None], plate, picture)

    return write_video(forgery, map(erased, pictures), RATE_HZ)
