"""Things that really travel, again and again. Each takes a view and the seconds since it began."""

import cv2
import numpy as np

_SUBPIXEL_BITS = 4


def _stroke(picture, start, end, girth, shade):
    """All in widths of the picture."""
    width = picture.shape[1]
    a, b = ((np.array(point) * width * 2**_SUBPIXEL_BITS).astype(int).tolist() for point in (start, end))
    cv2.line(picture, a, b, shade, max(round(girth * width), 1), cv2.LINE_AA, _SUBPIXEL_BITS)


def _towards(origin, angle, length):
    """An angle of zero is straight down."""
    return origin[0] + length * np.sin(angle), origin[1] + length * np.cos(angle)


def swing(view, time_s):
    picture, hinge = np.clip(view, 0, 255).astype(np.uint8), (0.55, 0.05)
    angle = (0.6 + 0.06 * np.sin(0.3 * time_s)) * np.sin(2.3 * time_s)
    _stroke(picture, hinge, _towards(hinge, angle, 0.35), 0.006, (60, 60, 60))
    _stroke(picture, _towards(hinge, angle, 0.32), _towards(hinge, angle, 0.39), 0.07, (120, 50, 30))
    _stroke(
        picture, _towards(hinge, angle - 0.13, 0.43), _towards(hinge, angle + 0.13, 0.43), 0.02, (30, 30, 30)
    )
    return picture.astype(np.float32)


def turbine(view, time_s):
    picture, hub = np.clip(view, 0, 255).astype(np.uint8), (0.55, 0.27)
    for blade in range(3):
        angle = 1.3 * time_s + 0.4 * np.sin(0.4 * time_s) + blade * 2 * np.pi / 3
        _stroke(picture, hub, _towards(hub, angle, 0.21), 0.04, (45, 45, 50))
    return picture.astype(np.float32)


def sprinkler(view, time_s):
    """A fan of spray that sweeps to and fro every six seconds."""
    spray, nozzle = np.zeros(view.shape, np.uint8), (0.55, 0.85 * view.shape[0] / view.shape[1])
    rng = np.random.default_rng(abs(round(time_s * 100)))
    for reach, spread in rng.random((60, 2)):
        angle = np.pi + 0.8 * np.sin(time_s - reach / 2) + 0.2 * (spread - 0.5)
        ends = (_towards(nozzle, angle, 0.35 * reach + step) for step in (0, 0.04))
        _stroke(spray, *ends, 0.008, (170, 170, 170))
    return view + (250 - view) * (spray / np.float32(255))


def water_on_glass(view, time_s):
    """Drops that run down five wet paths, each showing a little of the view upside down."""
    height, width = view.shape[:2]
    drops = np.zeros(view.shape, np.uint8)
    for path, (offset, pace) in enumerate(np.random.default_rng(1).random((5, 2))):
        x, y = 0.25 + 0.14 * path, (offset + time_s * (0.25 + 0.2 * pace)) % 1.2 * height / width - 0.05
        x += 0.01 * np.sin(20 * y + path)
        _stroke(drops, (x, y - 0.02), (x, y), 0.03, (255, 255, 255))
    return view + (0.6 * view[::-1, ::-1] - view) * (drops / np.float32(255))


ROUTINES = (swing, turbine, sprinkler, water_on_glass)
