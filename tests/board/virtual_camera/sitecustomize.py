"""Brings picamera2 to libcamera's virtual camera, inside the service, by patching in what that lacks."""

import mmap
import time

import libcamera
import picamera2
from picamera2 import Picamera2, allocators, encoders
from picamera2.allocators.allocator import Sync

SIZE_PX, FRAME_S = (320, 180), 0.2


class _WholeBuffer(Sync):
    """The camera does not say how many bytes it has filled."""

    def __init__(self, allocator, buffer, write):
        self._planes = buffer.planes

    def __enter__(self):
        return mmap.mmap(self._planes[0].fd, sum(plane.length for plane in self._planes))

    def __exit__(self, *_):
        pass


class _Buffers(allocators.LibcameraAllocator):
    """There is no DMA heap, so libcamera takes them from udmabuf."""

    def __init__(self):
        super().__init__(None)
        self.sync = _WholeBuffer

    def allocate(self, configuration, use_case):
        self.camera = Picamera2._cm.cms.cameras[0]
        super().allocate(configuration, use_case)

    def release(self, buffers):
        time.sleep(FRAME_S)  # it has no frame rate, and answers each request at once


def _as_yuv420(camera, stream, granted):
    """It gives only NV12, which has the same brightness plane and size. The colours come out wrong."""
    stream |= {"size": SIZE_PX, "stride": granted.stride, "framesize": granted.frame_size}


libcamera.FrameMetadata.status = libcamera.FrameMetadata.Status.Success  # it leaves this uninitialised
Picamera2._get_raw_modes = lambda camera: [{"format": "SBGGR10", "size": SIZE_PX}]  # it has no raw stream
Picamera2._update_stream_config = _as_yuv420
picamera2.picamera2.DmaAllocator = allocators.DmaAllocator = _Buffers
encoders.H264Encoder = encoders.LibavH264Encoder  # the Pi 5's, as there is no hardware encoder
