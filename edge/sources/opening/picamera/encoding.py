"""Runs picamera2's H.264 encoder: hardware up to the Pi 4, and libx264 on the Pi 5."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from edge.config.source import SourceSettings
from edge.sources.opening.picamera.tap import Tap
from edge.sources.source import SourceError

HARDWARE_WIDTH_PX, HARDWARE_AREA_PX = 1920, 1920 * 1088


@contextmanager
def encoding(camera: Any, settings: SourceSettings, tap: Tap) -> Iterator[None]:
    from picamera2.encoders import H264Encoder, LibavH264Encoder
    from picamera2.outputs import Output

    class GuardedEncoder(H264Encoder):
        def encode(self, stream: str, request: Any) -> None:
            with tap.guarding("encoder"):
                super().encode(stream, request)

    class TapOutput(Output):
        def outputframe(self, frame: bytes, keyframe: bool = True, timestamp: int = 0, *rest: Any) -> None:
            with tap.guarding("encoder"):
                tap.take_encoded(frame, (timestamp + encoder.firsttimestamp) / 1e6)

    is_hardware = H264Encoder is not LibavH264Encoder
    # Without this, the hardware is not told the rate, and shares out its bits among 30 frames a second.
    telling_rate = {"enable_sps_framerate": True} if is_hardware else {}
    bitrate, fps = settings.bitrate_kbps * 1000, settings.fps
    encoder = GuardedEncoder(bitrate=bitrate, repeat=True, iperiod=fps, framerate=fps, **telling_rate)
    try:
        try:
            camera.start_encoder(encoder, TapOutput())
        except Exception as error:
            raise SourceError(_refusal(error, settings, is_hardware)) from error
        yield
    finally:
        # By name, because the camera does not list one that failed halfway, with its thread and buffers.
        with suppress(Exception):
            camera.stop_encoder(encoder)


def _refusal(error: Exception, settings: SourceSettings, is_hardware: bool) -> str:
    width, height = settings.width, settings.height
    if is_hardware and (width > HARDWARE_WIDTH_PX or width * height > HARDWARE_AREA_PX):
        return (
            f"this Pi encodes at most 1920x1080, not {width}x{height}; lower source.width and source.height"
        )
    return f"the Pi camera's encoder would not start: {error}"
