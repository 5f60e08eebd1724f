"""/dev/video11, the hardware encoder of a Pi 4, as picamera2's ioctls meet it. libx264 does its work."""

import errno
import os
import queue
import select

import av
import numpy as np
import videodev2 as v4l2

from edge.sources.codecs.encoder import Encoder

BUFFER_BYTES = 512 << 10
PICTURES_IN, PACKETS_OUT = v4l2.V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE, v4l2.V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE


def unpadded(data, width, height, stride):
    rows = np.frombuffer(data, np.uint8).reshape(-1, stride)
    chroma = rows[height:].reshape(height, stride // 2)[:, : width // 2]
    return av.VideoFrame.from_ndarray(
        np.concatenate([rows[:height, :width].ravel(), chroma.ravel()]).reshape(-1, width), format="yuv420p"
    )


class HardwareEncoder:
    def __init__(self):
        self.told_fps, self.is_stuck, self.is_streaming = None, False, False
        self._done = queue.SimpleQueue()

    def ioctl(self, fd, request, argument):
        match request:
            case v4l2.VIDIOC_S_FMT if argument.type == PICTURES_IN:
                picture = argument.fmt.pix_mp
                self._layout = picture.width, picture.height, picture.plane_fmt[0].bytesperline
                self._encoder = Encoder(2000, 10, 0)
                os.truncate(fd, BUFFER_BYTES)
            case v4l2.VIDIOC_S_PARM:
                interval = argument.parm.output.timeperframe
                self.told_fps = interval.denominator / interval.numerator
            case v4l2.VIDIOC_QUERYBUF:
                argument.m.planes[0].length = BUFFER_BYTES
            case v4l2.VIDIOC_STREAMON if self._layout[0] > 1920:
                raise OSError(errno.ETIMEDOUT, os.strerror(errno.ETIMEDOUT))
            case v4l2.VIDIOC_STREAMON | v4l2.VIDIOC_STREAMOFF:
                self.is_streaming = request == v4l2.VIDIOC_STREAMON
            case v4l2.VIDIOC_QBUF if argument.type == PICTURES_IN and not self.is_stuck:
                stamp = argument.timestamp.tv_sec, argument.timestamp.tv_usec
                self._done.put((argument.index, stamp, self.encode(argument.m.planes[0], stamp)))
            case v4l2.VIDIOC_DQBUF:
                index, stamp, packet = self._current
                argument.index = index
                if argument.type == PACKETS_OUT:
                    argument.m.planes[0].bytesused = os.pwrite(fd, packet.data, 0)
                    argument.timestamp.tv_sec, argument.timestamp.tv_usec = stamp
                    argument.flags = v4l2.V4L2_BUF_FLAG_KEYFRAME * packet.keyframe
        return 0

    def encode(self, plane, stamp):
        picture = unpadded(os.pread(plane.m.fd, plane.bytesused, 0), *self._layout)
        return next(self._encoder.encode(picture, stamp[0] + stamp[1] / 1e6))

    def register(self, device, events):
        """With `poll`, this stands in for a `select.poll` that watches the device."""
        self._fd = device.fileno()

    def poll(self, timeout_ms):
        try:
            self._current = self._done.get(timeout=timeout_ms / 1000 if self.is_streaming else 0.0002)
        except queue.Empty:
            return []
        return [(self._fd, select.POLLIN | select.POLLOUT)]
