"""A Pi for the real picamera2 to run on, with all its threads, buffers and encoders.

What lies below picamera2 is simulated: libcamera, the DMA heap and the V4L2 devices.
"""

import errno
import fcntl
import importlib.util
import os
import select
import shutil
import struct
import sys
import tempfile
import threading
import weakref
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple
from unittest.mock import MagicMock

import av
import cv2
import numpy as np

from tests.support import libcamera
from tests.support.exposure import AutoExposure
from tests.support.needs import missing
from tests.support.waiting import until

QUERYCAP, HEAP_ALLOCATE, SYNC_END = 0x80685600, 0xC0184800, 0x4
CAPTURE, CONVERTER, METADATA, PIPELINE = 0x1, 0x4000, 0x80_0000, 0x2000_0000
LUMA_SHARES = {"Rec709": (0.0722, 0.7152, 0.2126), "Smpte170m": (0.114, 0.587, 0.299)}


class Mode(NamedTuple):
    size: tuple[int, int]
    bits: int
    fps: float
    crop: tuple[int, int, int, int]

    @property
    def format(self):
        return f"SRGGB{self.bits}"


SENSORS = {  # as `rpicam-hello --list-cameras` lists the camera modules 1, 2 and 3, and the HQ camera
    "ov5647": [
        Mode((640, 480), 10, 58.92, (16, 0, 2560, 1920)),
        Mode((1296, 972), 10, 43.25, (0, 0, 2592, 1944)),
        Mode((1920, 1080), 10, 30.62, (348, 434, 1928, 1080)),
        Mode((2592, 1944), 10, 15.63, (0, 0, 2592, 1944)),
    ],
    "imx219": [
        Mode((640, 480), 10, 103.33, (1000, 752, 1280, 960)),
        Mode((1640, 1232), 10, 41.85, (0, 0, 3280, 2464)),
        Mode((1920, 1080), 10, 47.57, (680, 692, 1920, 1080)),
        Mode((3280, 2464), 10, 21.19, (0, 0, 3280, 2464)),
        Mode((1640, 1232), 8, 83.7, (0, 0, 3280, 2464)),
    ],
    "imx708": [
        Mode((1536, 864), 10, 120.13, (768, 432, 3072, 1728)),
        Mode((2304, 1296), 10, 56.03, (0, 0, 4608, 2592)),
        Mode((4608, 2592), 10, 14.35, (0, 0, 4608, 2592)),
    ],
    "imx477": [
        Mode((1332, 990), 10, 120.05, (696, 528, 2664, 1980)),
        Mode((2028, 1080), 12, 50.03, (0, 440, 4056, 2160)),
        Mode((2028, 1520), 12, 40.01, (0, 0, 4056, 3040)),
        Mode((4056, 3040), 12, 10.0, (0, 0, 4056, 3040)),
    ],
}


def padded_yuv420(picture, stream):
    """As the ISP lays it out, with rubbish beyond the end of each row."""
    width, height, stride = stream.size.width, stream.size.height, stream.stride
    shares = np.array(LUMA_SHARES[str(stream.color_space)])
    blue, red = ((np.eye(3)[i] - shares) * 112 / (1 - shares[i]) for i in (0, 2))
    matrix = np.column_stack([np.array([219 * shares, blue, red]) / 255, (16, 128, 128)])
    yuv = cv2.transform(cv2.resize(picture, (width, height), interpolation=cv2.INTER_AREA), matrix)
    array = np.full((height * 3 // 2, stride), 255, np.uint8)
    array[:height, :width] = yuv[..., 0]
    halved = cv2.resize(yuv, (width // 2, height // 2), interpolation=cv2.INTER_AREA)
    array[height:].reshape(2, height // 2, -1)[..., : width // 2] = np.moveaxis(halved[..., 1:], 2, 0)
    return array


class SimulatedPi:
    """Starts with no devices. picamera2 is imported anew on it."""

    def __init__(self, monkeypatch):
        if importlib.util.find_spec("picamera2") is None:
            missing("picamera2")
        from tests.support.pi_encoder import HardwareEncoder

        for name in [name for name in sys.modules if name.partition(".")[0] == "picamera2"]:
            del sys.modules[name]
        folder = Path(tempfile.mkdtemp())
        weakref.finalize(self, shutil.rmtree, folder)
        self.devices, self.encoder, self.camera = folder, HardwareEncoder(), None
        self.heap_bytes, self.allocated_bytes, self.synced_bytes = 256 << 20, 0, 0
        self._patch, self._nodes, self._sensor_s = monkeypatch, {}, 321.0
        (folder / "dma_heap").mkdir(parents=True)
        (folder / "dma_heap/linux,cma").touch()
        self._stand_in_for_the_kernel()
        for name, module in {"libcamera": libcamera, "kms": MagicMock(), "prctl": MagicMock()}.items():
            monkeypatch.setitem(sys.modules, name, module)
        monkeypatch.setattr(libcamera, "attached", [])
        monkeypatch.setattr(libcamera.CameraManager, "_living", lambda: None)
        monkeypatch.setattr("edge.sources.opening.picamera.survey.DEVICES", folder)
        monkeypatch.setenv("LIBCAMERA_LOG_LEVELS", "*:WARN")

    def boot(self, model):
        if model == 5:
            self._add_node("video20", "pispbe", PIPELINE | 0x1000)
            if int(av.__version__.split(".")[0]) < 13:  # the Pi's build of it can wrap padded rows
                self._patch.setattr(av, "VideoFrame", _PiVideoFrame)
        else:
            self._add_node("video11", "bcm2835-codec", CONVERTER)
            self._add_node("video14", "bcm2835-isp", CAPTURE)
        return self

    def attach(self, sensor="imx708"):
        self.camera = libcamera.Camera(f"/base/soc/i2c0mux/i2c@1/{sensor}@1a", sensor, SENSORS[sensor])
        self.exposure = AutoExposure(sensor)
        libcamera.attached.append(self.camera)
        self._add_node("video0", "unicam", CAPTURE | PIPELINE)
        return self

    def plug_in_webcam(self):
        """Returns its lasting name."""
        libcamera.attached.append(libcamera.Camera("/base/soc/usb@7e980000-1:1.0-046d:0825", "C270", [None]))
        self._add_node("video2", "uvcvideo", CAPTURE)
        self._add_node("video3", "uvcvideo", METADATA)
        (link := self.devices / "v4l/by-id/usb-C270-video-index0").parent.mkdir(parents=True)
        link.symlink_to("../../video2")
        return str(link)

    def expose(self, picture, sensor_s):
        """Without a picture, the buffers keep what they hold."""
        until(lambda: self.camera.queued)
        request = self.camera.queued.popleft()
        for stream, buffer in request.buffers.items():
            if picture is not None and stream.pixel_format == "YUV420":
                os.pwrite(buffer.planes[0].fd, padded_yuv420(picture, stream), 0)
        self.camera.asked |= request.asked
        self.exposure.adapt(self.camera.asked)
        request.metadata = _OTHER_METADATA | {
            libcamera.controls.SensorTimestamp: round(sensor_s * 1e9),
            libcamera.controls.ExposureTime: round(self.exposure.time_us),
            libcamera.controls.AnalogueGain: self.exposure.gain,
        }
        libcamera.CameraManager.singleton().complete(request)

    def show(self, picture, clock, rate_hz):
        """Exposes it, waits until the source has taken it, and moves the clock on to the next."""
        self._sensor_s += 1 / rate_hz
        self.expose(picture, self._sensor_s)
        (camera,) = sys.modules["picamera2"].Picamera2._cm.cameras.values()
        until(lambda: self.is_idle() and camera.pre_callback.__self__._wanted.empty())
        clock.advance(1 / rate_hz)

    def is_idle(self):
        """Every buffer is back, but for the last, which a Pi 5's encoder keeps."""
        return len(self.camera.queued) >= self.camera.streams[0].buffer_count - (
            not self.encoder.is_streaming
        )

    def _add_node(self, name, driver, capabilities):
        (self.devices / name).touch()
        answer = struct.pack("16s32s40xI12x", driver.encode(), driver.encode(), capabilities)
        self._nodes[(self.devices / name).stat().st_ino] = answer

    def _stand_in_for_the_kernel(self):
        def redirected(real):
            def call(path, *arguments, **options):
                if isinstance(path, str) and path.startswith(("/dev/video", "/dev/dma_heap/")):
                    path = self.devices / Path(path).relative_to("/dev")
                return real(path, *arguments, **options)

            return call

        self._patch.setattr("builtins.open", redirected(open))
        self._patch.setattr(os, "open", redirected(os.open))
        self._patch.setattr(os.path, "exists", redirected(os.path.exists))
        self._patch.setattr(select, "poll", lambda: self.encoder)
        self._real_ioctl = fcntl.ioctl
        self._patch.setattr(fcntl, "ioctl", self._ioctl)

    def _ioctl(self, file, request, *arguments):
        fd = file if isinstance(file, int) else file.fileno()
        if request & 0xFFFF_FFFF == QUERYCAP:
            memoryview(arguments[0]).cast("B")[:] = self._nodes[os.fstat(fd).st_ino]
        elif request & 0xFFFF_FFFF == HEAP_ALLOCATE:
            if arguments[0].len > self.heap_bytes:
                raise OSError(errno.ENOMEM, os.strerror(errno.ENOMEM))
            self.allocated_bytes += arguments[0].len
            arguments[0].fd = os.memfd_create("buffer")
            os.truncate(arguments[0].fd, arguments[0].len)
        elif (family := chr(request >> 8 & 0xFF)) == "V":
            return self.encoder.ioctl(fd, request, *arguments)
        elif family == "b":  # of a DMA buffer
            # Both syncs are counted at the first: picamera2 makes the second after giving the buffer back.
            if request & 0xFF == 0 and not arguments[0].flags & SYNC_END:
                self.synced_bytes += 2 * os.fstat(fd).st_size
        else:
            return self._real_ioctl(file, request, *arguments)
        return 0


def install_camera(monkeypatch, pictures, clock, rate_hz=10):
    """A Pi 4 whose camera, once started, shows these pictures as fast as they are taken, and then hangs."""
    pi = SimulatedPi(monkeypatch).boot(4).attach()

    def play():
        for picture in pictures:
            pi.show(picture, clock, rate_hz)
        until(lambda: clock.advance(0.1) or not pi.camera.is_acquired)

    threading.Thread(target=play, daemon=True).start()


def _from_padded(array, format, width):
    from tests.support.pi_encoder import unpadded

    return unpadded(array, width, len(array) * 2 // 3, array.shape[1])


_PiVideoFrame = SimpleNamespace(from_numpy_buffer=_from_padded, from_ndarray=av.VideoFrame.from_ndarray)
# A real frame comes with about this many entries, some of them rectangles and matrices.
_OTHER_METADATA = {
    libcamera.Id(f"Entry{number}"): value
    for number, value in enumerate(
        [*range(16), (1.0, 1.0), (0,) * 4, (0.0,) * 9, libcamera.Rectangle(0, 0, 1, 1)]
    )
}
