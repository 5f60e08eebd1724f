"""The Pi camera: its encoder gives the packets and its small stream the frames, so nothing is decoded."""

import importlib
import threading
from functools import partial
from typing import Any

import cv2
import numpy as np

from edge.config.source import SourceSettings
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.core.values import Frame, Pixels
from edge.sources.annexb import Packetiser
from edge.sources.frames import small_planes
from edge.sources.source import Sink, SourceError

FRAME_TIMEOUT_S = 5.0
SETTLING_S = 2.0  # exposure and white balance swing after a start
SMALL_STREAM_WIDTH_PX = 640  # needs no padding on any Pi, and is large enough for the snapshot


class PiCameraSource:
    def __init__(self, number: int, settings: SourceSettings, clock: Clock) -> None:
        try:
            importlib.import_module("picamera2")
        except (ImportError, ValueError) as error:  # ValueError: built against another numpy
            raise InputError(
                f"the Pi camera needs picamera2 ({error}); install it with apt, or name another --source"
            ) from error
        self._number, self._settings, self._clock = number, settings, clock
        self._offset_s: float | None = None
        self._packet_s: float | None = None

    def capture(self, sink: Sink, stopping: threading.Event) -> None:
        from picamera2 import Picamera2

        try:
            camera = Picamera2(self._number)
        except (RuntimeError, IndexError, OSError) as error:
            raise SourceError(f"Pi camera {self._number} is missing or in use; check its cable") from error
        try:
            size = self._start(camera, sink)
            self._pass_frames(camera, size, sink, stopping)
        except (RuntimeError, OSError) as error:
            cause = "has stopped; check its cable" if isinstance(error, TimeoutError) else f"failed: {error}"
            sink.take_trouble(f"the Pi camera {cause}")  # now, because closing a hung camera may never return
            raise SourceError(f"the Pi camera {cause}") from error
        finally:
            camera.cancel_all_and_flush()  # or the request that timed out holds up the stop
            camera.stop_encoder()
            camera.close()

    def _start(self, camera: Any, sink: Sink) -> tuple[int, int]:
        """Start both streams, and return the size that the small one was given."""
        from libcamera import Transform
        from picamera2.encoders import H264Encoder

        settings = self._settings
        small_width = min(SMALL_STREAM_WIDTH_PX, settings.width)
        small_size = (small_width // 2 * 2, small_width * settings.height // settings.width // 2 * 2)
        controls: dict[str, Any] = {"FrameDurationLimits": (1_000_000 // settings.fps,) * 2}
        if settings.lens_dioptres is not None and "LensPosition" in camera.camera_controls:
            controls["LensPosition"] = settings.lens_dioptres
        camera.configure(
            camera.create_video_configuration(
                main={"size": (settings.width, settings.height), "format": "YUV420"},
                lores={"size": small_size, "format": "YUV420"},
                transform=Transform(hflip=settings.upside_down, vflip=settings.upside_down),
                controls=controls,
            )
        )
        # By keyword: on the Pi 5 this is another class, with its arguments in another order.
        encoder = H264Encoder(
            bitrate=settings.bitrate_kbps * 1000, repeat=True, iperiod=settings.fps, framerate=settings.fps
        )
        self._offset_s = self._packet_s = None
        camera.start_encoder(encoder, self._output(encoder, sink))
        camera.start()
        return camera.camera_configuration()["lores"]["size"]

    def _output(self, encoder: Any, sink: Sink) -> Any:
        from picamera2.outputs import Output

        packetiser, source = Packetiser("h264"), self

        class RingOutput(Output):
            def outputframe(
                self,
                frame: bytes,
                keyframe: bool = True,
                timestamp: int = 0,
                packet: Any = None,
                audio: bool = False,
            ) -> None:
                try:
                    time_s = source._packet_s = source._place((timestamp + encoder.firsttimestamp) / 1e6)
                    if ours := packetiser.packet(bytes(frame), time_s, keyframe):
                        sink.take_packet(ours)
                except Exception as error:  # it would end the camera's own thread
                    sink.take_trouble(f"a packet of the Pi camera was lost: {error!r}")

        return RingOutput()

    def _pass_frames(self, camera: Any, size: tuple[int, int], sink: Sink, stopping: threading.Event) -> None:
        settled_s, index = self._clock.now_s() + SETTLING_S, 0
        while not stopping.is_set():
            request = camera.capture_request(wait=FRAME_TIMEOUT_S)
            try:
                time_s = self._place(request.get_metadata()["SensorTimestamp"] / 1e9)
                is_wanted = time_s >= settled_s and sink.wants_frame(time_s)
                padded = request.make_array("lores") if is_wanted else None
            finally:
                request.release()
            if padded is not None:
                sink.take_frame(frame_from_yuv420(padded, size, index, time_s))
            if time_s - (self._packet_s or settled_s) > FRAME_TIMEOUT_S:
                raise RuntimeError("its encoder has stopped")
            index += 1

    def _place(self, sensor_s: float) -> float:
        """The sensor's clock runs with ours, but need not have started with it."""
        if self._offset_s is None:
            self._offset_s = self._clock.now_s() - sensor_s
        return sensor_s + self._offset_s


def frame_from_yuv420(padded: Pixels, size: tuple[int, int], index: int, time_s: float) -> Frame:
    """From picamera2's array, whose rows are padded to the stride, and its chroma rows to half of that."""
    width, height = size
    u, v = padded[height:].reshape(2, height // 2, -1)[:, :, : width // 2]
    planes = small_planes(padded[:height, :width], u, v, full_range=False)
    return Frame(index, time_s, *planes, partial(_picture, padded, width))


def _picture(padded: Pixels, width: int) -> Pixels:
    return np.ascontiguousarray(cv2.cvtColor(padded, cv2.COLOR_YUV2BGR_I420)[:, :width])
