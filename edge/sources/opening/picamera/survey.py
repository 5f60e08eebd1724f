"""Finds the cameras that this machine has."""

import fcntl
import importlib
import os
import re
import struct
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from edge.sources.source import SourceError

DEVICES = Path("/dev")

_VIDIOC_QUERYCAP = 0x80685600
_CAPABILITY = struct.Struct("16s32s40xI12x")  # driver, card, and what this one node can do
_CAPTURES_VIDEO = 0x1
_IS_NO_CAMERA = 0x4000 | 0x8000 | 0x1000_0000 | 0x2000_0000  # converters, touch pads, parts of a pipeline
_PI_DRIVERS = ("unicam", "rp1-cfe", "bcm2835-", "pispbe")
_USB_ID = re.compile(r"/usb|-[0-9a-f]{4}:[0-9a-f]{4}$")
_CONFIG_FILE = "LIBCAMERA_RPI_CONFIG_FILE"


class _Node(NamedTuple):
    path: Path
    driver: str
    card: str
    capabilities: int


def webcams() -> list[str]:
    """The V4L2 devices that give video, under names that outlast a reboot where they have such."""
    lasting = {link.resolve(): link for link in sorted(DEVICES.glob("v4l/by-id/*"))}
    return [
        str(lasting.get(node.path, node.path))
        for node in _video_nodes()
        if node.capabilities & (_CAPTURES_VIDEO | _IS_NO_CAMERA) == _CAPTURES_VIDEO
        and not node.driver.startswith(_PI_DRIVERS)
    ]


def pi_cameras() -> list[str]:
    """The sensors' names, in picamera2's order. It lists webcams too, but cannot record those."""
    try:
        cameras = import_picamera2().Picamera2.global_camera_info()
    except (ImportError, ValueError):
        return []
    return [camera.get("Model", "") for camera in cameras if not _USB_ID.search(camera["Id"])]


def import_picamera2() -> Any:
    os.environ.setdefault("LIBCAMERA_LOG_LEVELS", "*:WARN")  # or each retry greets the journal
    return importlib.import_module("picamera2")


def picamera2_for_this_pi() -> Any:
    """picamera2 tells a Pi 5 by its devices, once, at import. If those came later, it is imported anew."""
    picamera2 = import_picamera2()
    if _mistakes_pi_5(picamera2):
        for name in [name for name in sys.modules if name.partition(".")[0] == "picamera2"]:
            del sys.modules[name]
        if "/vc4/" in os.environ.get(_CONFIG_FILE, ""):  # its choice for a Pi 4, which a Pi 5 refuses
            del os.environ[_CONFIG_FILE]
        picamera2 = import_picamera2()
        if _mistakes_pi_5(picamera2):
            raise SourceError("picamera2 takes this Pi 5 for a Pi 4, as it cannot open every /dev/video*")
    return picamera2


def _mistakes_pi_5(picamera2: Any) -> bool:
    is_pi_5 = any(node.card == "pispbe" for node in _video_nodes())
    return is_pi_5 and picamera2.get_platform() != picamera2.Platform.PISP


def _video_nodes() -> Iterator[_Node]:
    for path in sorted(DEVICES.glob("video[0-9]*"), key=lambda path: (len(path.name), path.name)):
        answer = bytearray(_CAPABILITY.size)
        with suppress(OSError), path.open("rb", buffering=0) as device:
            fcntl.ioctl(device, _VIDIOC_QUERYCAP, answer)
        driver, card, capabilities = _CAPABILITY.unpack(answer)
        yield _Node(path, _text(driver), _text(card), capabilities)


def _text(padded: bytes) -> str:
    return padded.partition(b"\0")[0].decode(errors="replace")
