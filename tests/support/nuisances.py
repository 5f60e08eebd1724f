"""What makes cameras cry wolf. Each takes a view and the seconds since it began, negative before."""

import cv2
import numpy as np

from edge.demo.scene import with_lamp


def _places(view):
    y, x = np.indices(view.shape[:2], np.float32)
    return x / view.shape[1], y / view.shape[0]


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


LIGHTS = (lamp_on, lights_down, cloud_shadow, headlights, infrared, hunting_exposure)
NUISANCES = (*LIGHTS, night_noise, rain, moths, spider_web, burned_in_clock, wind_on_the_mount, leaves, water)
