"""What makes cameras cry wolf. Each takes a view and the seconds since it began, negative before."""

from functools import cache

import cv2
import numpy as np

from edge.demo.scene import with_lamp


@cache
def _grid(height, width):
    y, x = np.indices((height, width), np.float32)
    return x / width, y / height


def _places(view):
    return _grid(*view.shape[:2])


def _spot(view, centre_x, centre_y, radius):
    x, y = _places(view)
    return np.exp(-((x - centre_x) ** 2 + (y - centre_y) ** 2) / radius**2)[..., None]


def _chance(time_s):
    return np.random.default_rng(abs(round(time_s * 100)))


def lamp_on(view, time_s):
    return with_lamp(view, time_s >= 0)


def lights_down(view, time_s):
    return view * (0.35 if time_s >= 0 else 1)


def cloud_shadow(view, time_s):
    return view * (1 - 0.5 * _spot(view, time_s / 3 - 0.6, 0.6, 0.35))


def headlights(view, time_s):
    return view * (0.3 + _spot(view, time_s % 3 * 0.6 - 0.4, 0.55, 0.17) * (time_s >= 0))


def floodlight(view, time_s):
    """It throws hard shadows, which no smooth gain explains."""
    x, y = _places(view)
    lit = np.clip(12 * (np.sin(9 * x + 5 * y) + np.sin(13 * y - 3 * x) - 0.3), 0, 1) * (y > 0.3)
    return view * (0.5 + 0.7 * lit[..., None] * (time_s >= 0))


def pilot_light(view, time_s):
    """A small lamp in the view, switched every four seconds."""
    return view * 0.6 + np.minimum(400 * _spot(view, 0.7, 0.3, 0.03), 120) * (time_s >= 0 and time_s % 8 < 4)


def broken_cloud(view, time_s):
    x, y = _places(view)
    shade = np.clip(0.5 + 1.3 * np.sin(5 * x - 1.1 * time_s + np.sin(4 * y)), 0, 1)
    return view * (1 - np.clip(time_s / 4, 0, 0.45) * shade[..., None])


def glare(view, time_s):
    """A beam that lights the haze as well as the ground."""
    x, y = _places(view)
    beam = np.exp(-(((x - time_s % 4 * 0.7 + 0.3) / 0.12) ** 2) - ((y - 0.5) / 0.45) ** 2) * (time_s >= 0)
    return view * 0.3 + (view + 40) * beam[..., None]


def stepping_exposure(view, time_s):
    return view * (1.2 - 0.5 * (max(time_s, 0) / 2 % 1))


def infrared(view, time_s):
    if time_s < 0:
        return view * 0.4
    return view[..., 2:].repeat(3, axis=2) ** 0.8 * 2.6 * (0.5 + 0.5 * _spot(view, 0.5, 0.5, 0.5))


def hunting_exposure(view, time_s):
    return view * (1 + 0.25 * np.sin(4 * max(time_s, 0)))


def night_noise(view, time_s):
    sigma = np.interp(time_s, (-1, 1), (0, 9))
    return view * 0.45 + _chance(time_s).normal(0, sigma, view.shape).astype(np.float32)


def rain(view, time_s):
    drops = np.zeros(view.shape, np.uint8)
    for x, y in (_chance(time_s).random((30 * (time_s >= 0), 2)) * view.shape[1::-1]).astype(int).tolist():
        cv2.line(drops, (x, y), (x - 2, y + 12), (90, 90, 90), 1, cv2.LINE_AA)
    return view * 0.6 + drops


def moths(view, time_s):
    if time_s < 0 or time_s % 1.5 > 0.15:
        return view * 0.6
    return view * 0.6 + 300 * _spot(view, *_chance(time_s).random(2), 0.07)


def insects(view, time_s):
    """Each flies through the infrared in a third of a second."""
    start, end = _chance(time_s // 0.9).random((2, 2))
    flown = time_s % 0.9 / 0.35
    if time_s < 0 or flown > 1:
        return view * 0.6
    return view * 0.6 + 150 * _spot(view, *(start + (end - start) * flown / 2).tolist(), 0.025)


def snow(view, time_s):
    flakes = np.zeros(view.shape, np.uint8)
    for x, y, near in _chance(0).random((25 * (time_s >= 0), 3)):
        turns, fallen = divmod(y + time_s * (0.4 + near), 1)
        place = (x + 0.37 * turns + 0.1 * fallen) % 1 * view.shape[1], fallen * view.shape[0]
        cv2.circle(flakes, np.int32(place).tolist(), round(1.6 * near), (110, 110, 110), -1, cv2.LINE_AA)
    return view * 0.7 + flakes


def gusts(view, time_s):
    """Part of the view itself sways, as a hedge does, and more in a gust."""
    x, y = _places(view)
    reach = _spot(view, 0.3, 0.3, 0.3)[..., 0] * (0.2 + np.sin(0.5 * max(time_s, 0)) ** 2)
    x = x + 0.02 * reach * np.sin(3 * time_s + 7 * y, dtype=np.float32)
    y = y + 0.01 * reach * np.sin(4.3 * time_s + 9 * x, dtype=np.float32)
    places = np.float32(x * view.shape[1]), np.float32(y * view.shape[0])
    return cv2.remap(view, *places, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)


def spider_web(view, time_s):
    x, y = _places(view)
    thread = 0.3 + 0.25 * y + 0.025 * np.sin(5 * time_s) * np.sin(np.pi * y)
    return view * 0.6 + 120 * np.exp(-(((x - thread) / 0.007) ** 2))[..., None]


def burned_in_clock(view, time_s):
    picture = view.astype(np.uint8)
    cv2.putText(
        picture, f"23:59:{int(time_s + 52) % 60:02}", (4, 14), cv2.FONT_HERSHEY_SIMPLEX, 0.45, (0, 0, 0)
    )
    return picture.astype(np.float32)


def wind_on_the_mount(view, time_s):
    x, y = _chance(time_s).normal(0, 1.2, 2) * (time_s >= 0)
    shift = np.float32([[1, 0, x], [0, 1, y]])
    return cv2.warpAffine(view, shift, view.shape[1::-1], borderMode=cv2.BORDER_REFLECT)


def leaves(view, time_s):
    x, y = _places(view)
    sway = 0.012 * np.sin(3.1 * time_s + 9 * y) + 0.008 * np.sin(5.3 * time_s + 14 * x)
    foliage = np.sin(70 * (x + sway) + 4 * np.sin(31 * y)) * np.sin(55 * y + 3 * np.sin(43 * (x + sway)))
    return np.where(((foliage > 0.1) & (x > 0.55) & (y < 0.6))[..., None], np.float32((40, 90, 40)), view)


def water(view, time_s):
    ripples = cv2.resize(_chance(time_s + 100).normal(0, 16, (40, 20)).astype(np.float32), view.shape[1::-1])
    return view + (ripples * (_places(view)[1] > 0.62))[..., None]


NUISANCES = (
    *(lamp_on, lights_down, floodlight, pilot_light, headlights, glare, cloud_shadow, broken_cloud),
    *(infrared, hunting_exposure, stepping_exposure, night_noise, burned_in_clock, wind_on_the_mount),
    *(rain, snow, moths, insects, spider_web, leaves, gusts, water),
)
