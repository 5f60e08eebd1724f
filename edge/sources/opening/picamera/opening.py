"""Opens the camera so that a failure leaves nothing behind, however often it is tried."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from edge.sources.opening.picamera.survey import pi_cameras, picamera2_for_this_pi
from edge.sources.source import SourceError


class NoPiCamera(SourceError):
    pass


@contextmanager
def opened(number: int) -> Iterator[Any]:
    """A Picamera2 that allocates no buffers yet, so that listing its modes costs no memory."""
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
            camera.close()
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
