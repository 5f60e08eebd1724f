"""As much of libcamera's Python binding as picamera2 uses, over a simulated sensor and ISP."""

import os
import sys
import weakref
from collections import deque
from dataclasses import dataclass
from enum import Enum
from types import SimpleNamespace
from typing import NamedTuple

_libcamera = sys.modules[__name__]
attached = []  # what a manager finds when it starts

StreamRole = Enum("StreamRole", "StillCapture Raw VideoRecording Viewfinder")
ControlType = Enum("ControlType", "Other Rectangle Size")
Orientation = Enum("Orientation", [f"Rotate{d}{m}" for d in (0, 90, 180, 270) for m in ("", "Mirror")])
FrameMetadata = SimpleNamespace(Status=Enum("Status", "Success"))
PixelFormat, SensorConfiguration = str, SimpleNamespace


class Id(NamedTuple):
    name: str
    type: ControlType = ControlType.Other


class _Controls:
    AeExposureModeEnum = Enum("AeExposureModeEnum", "Normal Short Long")
    draft = SimpleNamespace(NoiseReductionModeEnum=Enum("NoiseReductionModeEnum", "Fast Minimal HighQuality"))

    def __getattr__(self, name):
        return Id(name)


controls = _Controls()


@dataclass
class Size:
    width: int
    height: int


@dataclass
class Rectangle:
    x: int
    y: int
    width: int
    height: int


class Transform:
    hflip = vflip = transpose = False

    def __init__(self, other=None, **flips):
        vars(self).update(vars(other) if other else flips)

    def __str__(self):
        return str(vars(self))


class ColorSpace:
    YcbcrEncoding, Range = Enum("YcbcrEncoding", "Null"), Enum("Range", "Full")

    def __init__(self, name):
        name = getattr(name, "primaries", name)
        self.primaries = self.transferFunction = self.ycbcrEncoding = self.range = name

    def __str__(self):
        return self.primaries

    Raw, Sycc, Smpte170m, Rec709 = (
        classmethod(lambda cls, name=name: cls(name)) for name in ("Raw", "Sycc", "Smpte170m", "Rec709")
    )


class FrameBuffer:
    Plane = SimpleNamespace

    def __init__(self, planes):
        self.planes, self.metadata = planes, SimpleNamespace(status=FrameMetadata.Status.Success)


class Request:
    Status = Enum("Status", "Complete")

    def __init__(self, cookie):
        self.cookie, self.status, self.buffers, self.metadata = cookie, self.Status.Complete, {}, {}
        self.add_buffer = self.buffers.__setitem__
        self.reuse()

    def reuse(self):
        self.metadata, self.asked = {}, {}

    def set_control(self, control, value):
        self.asked[control.name] = value


class Stream:
    """It is its own configuration too."""

    def __init__(self, role, modes):
        self.role, self.stream, self.configuration = role, self, self
        self.formats = SimpleNamespace(
            pixel_formats=sorted({mode.format for mode in modes}),
            sizes=lambda name: [Size(*mode.size) for mode in modes if mode.format == name],
        )


class CameraConfiguration(list):
    Status = Enum("Status", "Valid Adjusted Invalid")
    at, sensor_config = list.__getitem__, None

    def validate(self):
        for stream in self:
            is_yuv = stream.pixel_format == "YUV420"
            row_bytes = stream.size.width * (1 if is_yuv else 1.25 if stream.role is StreamRole.Raw else 4)
            stream.stride = -int(-row_bytes // 128) * 128
            stream.frame_size = stream.stride * stream.size.height * (3 if is_yuv else 2) // 2
        return self.Status.Valid


class Camera:
    def __init__(self, identity, model, modes):
        self.id, self.modes, self.mode = identity, modes, modes[0]
        self.properties = {Id("Model"): model, Id("ColorFilterArrangement"): 0}
        self.is_acquired, self.asked, self.streams, self.queued = False, None, [], deque()
        self.queue_request, self.create_request = self.queued.append, Request

    @property
    def controls(self):
        limits = {
            "FrameDurationLimits": round(1e6 / self.mode.fps),
            "ScalerCrop": Rectangle(*self.mode.crop),
            **dict.fromkeys(["ExposureTime", "NoiseReductionMode", "AeExposureMode"], 1),
            **({"LensPosition": 0} if self.properties[Id("Model")] == "imx708" else {}),
        }
        return {Id(name): SimpleNamespace(min=v, max=v, default=v) for name, v in limits.items()}

    def acquire(self):
        if self.is_acquired:
            raise RuntimeError("Failed to acquire camera: Device or resource busy")
        self.is_acquired = True

    def release(self):
        self.is_acquired = False

    def generate_configuration(self, roles):
        return CameraConfiguration(Stream(role, self.modes) for role in roles)

    def configure(self, streams):
        size, bits = streams.sensor_config.output_size, streams.sensor_config.bit_depth
        (self.mode,) = (mode for mode in self.modes if Size(*mode.size) == size and mode.bits == bits)
        self.streams = streams

    def start(self, asked):
        self.asked = {control.name: value for control, value in asked.items()}

    def stop(self):
        self.queued.clear()


class CameraManager:
    _living = staticmethod(lambda: None)

    def __init__(self):
        self.cameras, self.event_fd, self._ready = list(attached), os.eventfd(0, os.EFD_NONBLOCK), deque()
        weakref.finalize(self, os.close, self.event_fd)

    @classmethod
    def singleton(cls):
        manager = cls._living() or cls()
        cls._living = weakref.ref(manager)
        return manager

    def complete(self, request):
        self._ready.append(request)
        os.eventfd_write(self.event_fd, 1)

    def get_ready_requests(self):
        try:
            return [self._ready.popleft() for _ in range(os.eventfd_read(self.event_fd))]
        except BlockingIOError:
            return []
