"""libcamera's automatic exposure, with the figures of its tuning files for the Zero 2 W, Pi 3 and Pi 4.

They are from `rpi.lux` and `rpi.agc` in src/ipa/rpi/vc4/data of raspberrypi/libcamera.
"""

from typing import NamedTuple

TARGET_LUMA = 0.165
SPEED = 0.15  # the share of its error that the exposure makes up in each frame


class Tuning(NamedTuple):
    """Each mode has stages of (microseconds, gain). Exposure starts at the first, and never goes below."""

    lux_us_per_luma: float  # the light times the exposure that would give a luma of 1
    modes: dict[str, list[tuple[int, float]]]


TUNINGS = {
    "imx708": Tuning(
        977 * 10_672 * 1.12 / (8627 / 65_536),
        {
            "Normal": [(100, 1), (15_000, 1), (30_000, 2), (60_000, 4), (120_000, 6)],
            "Long": [(1000, 1), (30_000, 2), (60_000, 4), (90_000, 6), (120_000, 12)],
        },
    ),
    "imx219": Tuning(
        998 * 27_685 / (12_744 / 65_536),
        {
            "Normal": [(100, 1), (10_000, 2), (30_000, 4), (60_000, 6), (66_666, 8)],
            "Long": [(100, 1), (10_000, 2), (30_000, 4), (60_000, 6), (120_000, 12)],
        },
    ),
}


class AutoExposure:
    def __init__(self, sensor):
        self.lux, self.time_us, self.gain = 400.0, 20_000.0, 1.0
        self._tuning = TUNINGS.get(sensor, TUNINGS["imx219"])

    @property
    def brightness(self):
        """1 is right."""
        return self.lux * self.time_us * self.gain / self._tuning.lux_us_per_luma / TARGET_LUMA

    def adapt(self, asked):
        """Each stage first lengthens the exposure, and then raises the gain."""
        wanted_us = self.time_us * self.gain * (1 + SPEED * (1 / self.brightness - 1))
        mode = asked["AeExposureMode"].name if "AeExposureMode" in asked else "Normal"
        (self.time_us, self.gain), *stages = self._tuning.modes[mode]
        for time_us, gain in stages:
            self.time_us = max(
                min(time_us, asked["FrameDurationLimits"][1], wanted_us / self.gain), self.time_us
            )
            self.gain = max(min(gain, wanted_us / self.time_us), self.gain)
