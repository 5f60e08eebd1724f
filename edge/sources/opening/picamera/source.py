"""One run of the Pi camera, from opening it to the fault or the stop that ends it."""

import errno
import threading
from typing import Any

from edge.config.source import SourceSettings
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.sources.opening.picamera.configuration import NightMode, configure
from edge.sources.opening.picamera.encoding import encoding
from edge.sources.opening.picamera.opening import opened
from edge.sources.opening.picamera.small_stream import SmallStream
from edge.sources.opening.picamera.survey import import_picamera2
from edge.sources.opening.picamera.tap import Tap
from edge.sources.source import Sink, SourceError

STOP_NOTICED_S = 0.5


class PiCameraSource:
    def __init__(self, number: int, settings: SourceSettings, clock: Clock) -> None:
        try:
            import_picamera2()
        except (ImportError, ValueError) as error:  # ValueError: built against another numpy
            raise InputError(
                f"the Pi camera needs picamera2 ({error}); install it with apt, or name another --source"
            ) from error
        self._number, self._settings, self._clock = number, settings, clock

    def capture(self, sink: Sink, stopping: threading.Event) -> None:
        try:
            with opened(self._number) as camera:
                configure(camera, self._settings)
                tap = Tap(sink, self._settings.fps, NightMode(camera, self._settings), self._clock)
                camera.pre_callback = tap.take_request
                with encoding(camera, self._settings, tap):
                    camera.start()
                    _pass_frames(tap, _small_stream_of(camera), sink, stopping)
        except SourceError:
            raise
        except Exception as error:  # picamera2 and libcamera raise all kinds
            raise SourceError(f"the Pi camera failed: {_cause_of(error)}") from error


def _small_stream_of(camera: Any) -> SmallStream:
    from libcamera import ColorSpace

    granted = camera.camera_configuration()
    return SmallStream(granted["lores"]["size"], granted["colour_space"] == ColorSpace.Rec709())


def _pass_frames(tap: Tap, stream: SmallStream, sink: Sink, stopping: threading.Event) -> None:
    try:
        while not stopping.is_set():
            if exposure := tap.next_exposure(STOP_NOTICED_S):
                sink.take_frame(stream.frame(*exposure))
    except SourceError as error:
        sink.take_trouble(str(error))  # now, because closing a hung camera may never return
        raise


def _cause_of(error: Exception) -> str:
    if isinstance(error, OSError) and error.errno == errno.ENOMEM:
        return "there is no memory for its buffers; lower source.width and source.height"
    return str(error) or repr(error)
