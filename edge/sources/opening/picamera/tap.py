"""Takes packets and frames from picamera2's threads, where nothing may wait or raise."""

import queue
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from edge.config.source import SourceSettings
from edge.core.clock import Clock
from edge.core.values import Pixels
from edge.sources.codecs.packetiser import Packetiser
from edge.sources.opening.picamera.configuration import NightMode
from edge.sources.opening.picamera.small_stream import SmallStream
from edge.sources.source import Sink, SourceError

SETTLING_S = 2.0  # exposure and white balance swing after a start
SILENCE_PATIENCE_S = 5.0
STOP_NOTICED_S = 0.5
START_FRAMES = 12  # libcamera holds back its first frames while it finds the exposure
ENCODER_LAG_FRAMES = 2
NIGHT_MODE_EVERY_FRAMES = 8
HARDWARE_WIDTH_PX, HARDWARE_AREA_PX = 1920, 1920 * 1088


class Tap:
    """Serves one run of the camera. A frame that is not wanted costs no copy, and wakes no other thread."""

    def __init__(self, sink: Sink, fps: int, night_mode: NightMode, clock: Clock) -> None:
        from libcamera import controls
        from picamera2 import MappedArray

        self._sink, self._night_mode, self._clock = sink, night_mode, clock
        self._timestamp_id, self._mapped = controls.SensorTimestamp, MappedArray
        self._packetiser = Packetiser("h264")
        self._wanted: queue.SimpleQueue[tuple[Pixels, int, float]] = queue.SimpleQueue()
        self._first_sensor_s: float | None = None
        self._began_s = 0.0
        self._frames = self._frames_at_last_packet = 0
        self._deadline_s = clock.now_s() + SILENCE_PATIENCE_S + START_FRAMES / fps
        self._fault: str | None = None

    @contextmanager
    def guarding(self, part: str) -> Iterator[None]:
        """An exception would end picamera2's thread, and the silence would be blamed on the cable."""
        try:
            yield
        except Exception as error:
            self._fault = f"the Pi camera's {part} failed: {error!r}"

    def take_request(self, request: Any) -> None:
        with self.guarding("small stream"):
            metadata = request.request.metadata  # `get_metadata` would convert every entry
            time_s = self._place(metadata[self._timestamp_id] / 1e9)
            if self._frames % NIGHT_MODE_EVERY_FRAMES == 0:
                self._night_mode.follow(metadata)
            is_settled = time_s >= self._began_s + SETTLING_S
            if is_settled and self._wanted.empty() and self._sink.wants_frame(time_s):
                with self._mapped(request, "lores", write=False) as mapped:
                    self._wanted.put((mapped.array.copy(), self._frames, time_s))
            self._frames += 1

    def take_encoded(self, data: bytes, sensor_s: float) -> None:
        self._frames_at_last_packet = self._frames
        self._deadline_s = self._clock.now_s() + SILENCE_PATIENCE_S
        if packet := self._packetiser.packet(bytes(data), self._place(sensor_s)):
            self._sink.take_packet(packet)

    def pass_frames(self, stream: SmallStream, stopping: threading.Event) -> None:
        """For our own thread. Raises SourceError once the camera or its encoder has failed."""
        while not stopping.is_set():
            if fault := self._fault or self._silence():
                self._sink.take_trouble(fault)  # now, because closing a hung camera may never return
                raise SourceError(fault)
            with suppress(queue.Empty):
                self._sink.take_frame(stream.frame(*self._wanted.get(timeout=STOP_NOTICED_S)))

    def _silence(self) -> str | None:
        if self._clock.now_s() <= self._deadline_s:
            return None
        # A stuck encoder keeps the camera's buffers, so the frames stop too, but a little later.
        if self._frames - self._frames_at_last_packet > ENCODER_LAG_FRAMES:
            return "the Pi camera's encoder has stopped"
        return "the Pi camera has stopped; check its cable"

    def _place(self, sensor_s: float) -> float:
        """The sensor's clock runs with ours, but need not have started with it."""
        if self._first_sensor_s is None:
            self._began_s, self._first_sensor_s = self._clock.now_s(), sensor_s
        return self._began_s + sensor_s - self._first_sensor_s


@contextmanager
def encoding(camera: Any, settings: SourceSettings, tap: Tap) -> Iterator[None]:
    """Runs picamera2's H.264 encoder into the tap: hardware up to the Pi 4, and libx264 on the Pi 5."""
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
