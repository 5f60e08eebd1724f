"""Views that are nearly white or nearly black, things that sway, clocks, and visitors who hardly show."""

import cv2
import numpy as np
import pytest

from edge.demo.scene import with_walker
from tests.alarms.test_activity import with_car
from tests.support.nuisances import headlights, lamp_on
from tests.support.watching import Watcher, crossed, hall

SNOWY = 255 * (hall() / 255) ** 0.3


def in_beam(view, time_s):
    across = np.linspace(0, 1, view.shape[1], dtype=np.float32)
    return view * (1 + 1.5 * np.exp(-(((across - (time_s - 5) / 2.5 + 0.3) / 0.15) ** 2)))[:, None]


def half_black(time_s):
    view = hall() * 0.6
    view[:, 90:] *= 1 if time_s > 6 else 0.01
    return view


def balloon(time_s):
    reach = np.interp(time_s, (9, 10), (2, 8))
    centre = round(16 * (90 + reach * np.sin(2.5 * time_s))), 16 * 40
    return cv2.circle(hall().astype(np.uint8), centre, 16 * 9, (40, 40, 200), -1, cv2.LINE_AA, 4)


def large_clock(time_s):
    picture, text = (
        hall().astype(np.uint8),
        "12:59:" + f"{int(time_s) + 50:02}" if time_s < 10 else "13:00:00",
    )
    for shade, girth in ((0, 3), (255, 1)):
        cv2.putText(picture, text, (70, 112), cv2.FONT_HERSHEY_SIMPLEX, 0.55, (shade,) * 3, girth)
    return picture


@pytest.mark.parametrize(
    "scene",
    [
        lambda t: in_beam(SNOWY * 0.8, t),
        lambda t: lamp_on(SNOWY * 1.4, 1 if 5 < t < 9 else -1),
        half_black,
        balloon,
        large_clock,
    ],
    ids=["headlights on snow", "a lamp on snow", "light on what was black", "a gust", "a clock strikes"],
)
def test_nobody_is_there(scene):
    assert Watcher().watch(scene, 12).started("activity", "tamper", "cut", "transition") == []


def far_walker(time_s):
    """As large as 65 px are in 720p."""
    view = hall(640, 360)
    return with_walker(view, 0.3 + (time_s - 5) / 30, 0.09, 0.55) if time_s > 5 else view


@pytest.mark.parametrize(
    "scene",
    [
        far_walker,
        lambda t: crossed(hall(), t, 5) * 0.05,
        lambda t: in_beam(crossed(SNOWY * 0.8, t, 5), t),
        lambda t: headlights(with_car(hall(), (t - 5) / 1.5 - 0.3), t),
    ],
    ids=["far off", "in a nearly black room", "in headlights on snow", "a quick car among headlights"],
)
def test_a_visitor_alarms(scene):
    assert Watcher(noise=1).watch(scene, 8).started("activity")[0].raised_s > 5
