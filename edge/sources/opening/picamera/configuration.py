"""What is asked of the sensor and the ISP."""

import logging
from collections.abc import Sequence
from typing import Any

from edge.config.source import SourceSettings

log = logging.getLogger(__name__)

SMALL_STREAM_WIDTH_PX = 640  # needs no padding on any Pi, and is large enough for the snapshot
WHOLE_WIDTH_SHARE = 0.98  # binned modes leave out a few columns
# Of exposure time multiplied by gain. Between these, both modes give the same brightness on every sensor.
DUSK_US, DAWN_US = 60_000, 20_000

Mode = dict[str, Any]  # one of `Picamera2.sensor_modes`


def configure(camera: Any, settings: SourceSettings) -> None:
    from libcamera import Transform
    from picamera2.allocators import DmaAllocator

    sensor = {}  # picamera2 then goes by the picture's size alone, which mostly means a crop
    if settings.view != "cropped":
        mode = widest_mode(camera.sensor_modes, settings)
        sensor = {"output_size": mode["size"], "bit_depth": mode["bit_depth"]}
        if mode["fps"] < settings.fps:
            log.warning("the Pi camera's whole width comes at only %.0f frames a second", mode["fps"])
    small_width = min(SMALL_STREAM_WIDTH_PX, settings.width)
    small_size = (small_width // 2 * 2, small_width * settings.height // settings.width // 2 * 2)
    camera.allocator = DmaAllocator()
    camera.configure(
        camera.create_video_configuration(
            main={"size": (settings.width, settings.height), "format": "YUV420"},
            lores={"size": small_size, "format": "YUV420"},
            raw=None,  # or six of the sensor's frames are held, and each is fetched into the CPU's view
            sensor=sensor,
            transform=Transform(hflip=settings.upside_down, vflip=settings.upside_down),
            controls=_controls(camera, settings),
            queue=False,
        )
    )


def widest_mode(modes: Sequence[Mode], settings: SourceSettings) -> Mode:
    """The smallest that has the whole width, the frame rate and the pixels, in that order of need."""

    def seen_px(mode: Mode) -> float:
        """Of the sensor's width, once the ISP has cut the mode to the picture's shape."""
        _, _, width, height = mode["crop_limits"]
        return min(width, height * settings.width / settings.height)

    def merit(mode: Mode) -> tuple[float, ...]:
        width, height = mode["size"]
        pixels_across = width * seen_px(mode) / mode["crop_limits"][2]
        reaches_rate = mode["fps"] >= settings.fps
        return reaches_rate, min(pixels_across, settings.width), -width * height, mode["bit_depth"]

    widest_px = max(map(seen_px, modes))
    return max((mode for mode in modes if seen_px(mode) >= WHOLE_WIDTH_SHARE * widest_px), key=merit)


def _controls(camera: Any, settings: SourceSettings) -> dict[str, Any]:
    slowest_fps = min(settings.fps, settings.night_fps)
    wanted: dict[str, Any] = {"FrameDurationLimits": (1_000_000 // settings.fps, 1_000_000 // slowest_fps)}
    if settings.lens_dioptres is not None:
        wanted["LensPosition"] = settings.lens_dioptres
    return {name: value for name, value in wanted.items() if name in camera.camera_controls}


class NightMode:
    """Uses the long exposure mode only in the dark.

    Most sensors' normal mode ends at 67 ms, however long a frame may last. But on some the long mode begins
    at 1 ms, which is about ten times too much for sunshine.
    """

    def __init__(self, camera: Any, settings: SourceSettings) -> None:
        self._camera, self._is_night = camera, False
        self._is_on = settings.night_fps < settings.fps and "AeExposureMode" in camera.camera_controls

    def follow(self, metadata: dict[Any, Any]) -> None:
        """The mode is set each time, as picamera2 can lose a control to its encoder's thread."""
        from libcamera import controls

        if self._is_on:
            exposure_us = metadata.get(controls.ExposureTime, 0) * metadata.get(controls.AnalogueGain, 1)
            self._is_night = exposure_us > (DAWN_US if self._is_night else DUSK_US)
            modes = controls.AeExposureModeEnum
            self._camera.set_controls({"AeExposureMode": modes.Long if self._is_night else modes.Normal})
