"""One run of the Pi camera, from opening it to the fault or the stop that ends it."""

import errno
import gc
import logging
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from edge.config.source import SourceSettings
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.sources.opening.picamera.configuration import NightMode, configure
from edge.sources.opening.picamera.small_stream import SmallStream
from edge.sources.opening.picamera.survey import import_picamera2, pi_cameras, picamera2_for_this_pi, webcams
from edge.sources.opening.picamera.tap import Tap, encoding
from edge.sources.source import Sink, Source, SourceError

log = logging.getLogger(__name__)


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
                    tap.pass_frames(_small_stream_of(camera), stopping)
        except SourceError:
            raise
        except Exception as error:  # picamera2 and libcamera raise all kinds
            raise SourceError(f"the Pi camera failed: {_cause_of(error)}") from error


def _small_stream_of(camera: Any) -> SmallStream:
    from libcamera import ColorSpace

    granted = camera.camera_configuration()
    return SmallStream(granted["lores"]["size"], granted["colour_space"] == ColorSpace.Rec709())


def _cause_of(error: Exception) -> str:
    if isinstance(error, OSError) and error.errno == errno.ENOMEM:
        return "there is no memory for its buffers; lower source.width and source.height"
    return str(error) or repr(error)


class NoPiCamera(SourceError):
    pass


@contextmanager
def opened(number: int) -> Iterator[Any]:
    """A failure leaves nothing behind. It has no buffers yet, so that listing its modes costs no memory."""
    gc.collect()  # the last attempt's buffers and descriptors hang in picamera2's reference cycles
    camera_class = picamera2_for_this_pi().Picamera2
    if number >= len(pi_cameras()):
        camera_class._cm._cms = None  # ends libcamera's manager, so that the next attempt looks afresh
        raise NoPiCamera(f"Pi camera {number} is missing; check its cable")
    from picamera2.allocators import Allocator

    camera = camera_class.__new__(camera_class)  # in two steps, to have one that fails halfway to close
    try:
        try:
            camera.__init__(number, allocator=Allocator())
        except RuntimeError as error:
            raise SourceError(f"Pi camera {number} {_why_refused(error)}") from error
        yield camera
    finally:
        with suppress(Exception):  # whatever ended the attempt is the cause to tell
            if camera.is_open:
                camera.close()
            else:  # `close` would leave picamera2's listening thread running
                camera._cm.cleanup(camera.camera_idx)
        if (pipe := getattr(camera, "notifymeread", None)) and not pipe.closed:
            pipe.close()
            os.close(camera.notifyme_w)


def _why_refused(error: BaseException) -> str:
    """picamera2 says only that it could not finish, and has the cause behind that."""
    cause = str(error.__context__ or error)
    return (
        "is in use; stop the other program that has it"
        if "acquire" in cause
        else f"cannot be opened: {cause}"
    )


class PiCameraOrWebcam:
    """For the default source. It keeps to the first that it finds, or another view could hide a fault."""

    def __init__(self, pi_camera: Source, webcam_at: Callable[[str], Source]) -> None:
        self._pi_camera, self._webcam_at = pi_camera, webcam_at
        self._found: Source | None = None

    def capture(self, sink: Sink, stopping: threading.Event) -> None:
        if not self._found:
            try:
                self._found = self._pi_camera
                return self._found.capture(sink, stopping)
            except NoPiCamera:
                self._found = None
                if not (devices := webcams()):
                    raise
            log.warning("there is no Pi camera, so %s is used; name it in source.url", devices[0])
            self._found = self._webcam_at(devices[0])
        return self._found.capture(sink, stopping)
