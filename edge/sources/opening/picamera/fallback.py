"""Lets the default source work on a Pi whose only camera is a webcam."""

import logging
import threading
from collections.abc import Callable

from edge.sources.opening.picamera.opening import NoPiCamera
from edge.sources.opening.picamera.survey import webcams
from edge.sources.source import Sink, Source

log = logging.getLogger(__name__)


class PiCameraOrWebcam:
    """Keeps to the first camera that it finds: if that fails, no other view may hide the fault."""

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
