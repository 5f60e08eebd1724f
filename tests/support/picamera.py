"""The real picamera2 package over a sensor that is not there.

The camera object is a strict mock of the real class, so a wrong call fails. The encoder is the real
one of the Pi 5, and drives our output.
"""

import importlib.util
import sys
from contextlib import nullcontext
from types import SimpleNamespace
from unittest.mock import MagicMock, create_autospec

import av
import cv2
import numpy as np

from tests.support.needs import missing

PADDING_PX = 64


def padded_yuv420(picture, size):
    """As picamera2 lays it out, with rubbish beyond the end of each row."""
    width, height = size
    stride = width + PADDING_PX
    flat = cv2.cvtColor(
        cv2.resize(picture, size, interpolation=cv2.INTER_AREA), cv2.COLOR_BGR2YUV_I420
    ).ravel()
    array = np.random.default_rng(0).integers(0, 256, (height * 3 // 2, stride), np.uint8)
    array[:height, :width] = flat[: width * height].reshape(height, width)
    array[height:].reshape(height, stride // 2)[:, : width // 2] = flat[width * height :].reshape(height, -1)
    return array


def _frame_from_padded(array, format, width):
    picture = cv2.cvtColor(array, cv2.COLOR_YUV2BGR_I420)[:, :width]
    return av.video.frame.VideoFrame.from_ndarray(
        cv2.cvtColor(picture, cv2.COLOR_BGR2YUV_I420), format=format
    )


def install_camera(monkeypatch, pictures, clock, rate_hz=10):
    """Returns the camera that `Picamera2()` now gives. After the last picture it hangs."""
    if "picamera2" not in sys.modules and importlib.util.find_spec("picamera2") is None:
        missing("picamera2")
    for name in ("libcamera", "kms", "pykms", "prctl"):
        sys.modules.setdefault(name, MagicMock())
    import picamera2
    from picamera2.encoders import libav_h264_encoder

    camera = create_autospec(picamera2.Picamera2, instance=True)
    camera.camera_controls, camera.requests = {"LensPosition": (0, 32, 1)}, []
    camera.create_video_configuration.side_effect = dict
    camera.camera_configuration.side_effect = lambda: camera.configure.call_args.args[0]
    remaining, running = iter(pictures), SimpleNamespace(encoder=None)

    def start_encoder(encoder, output):
        encoder.size = camera.camera_configuration()["main"]["size"]
        encoder.stride, encoder.format, encoder.output = encoder.width + PADDING_PX, "YUV420", output
        encoder.name, encoder.threads, running.encoder = "main", 1, encoder
        encoder.start()

    def capture_request(wait):
        if (picture := next(remaining, None)) is None:
            raise TimeoutError
        clock.advance(1 / rate_hz)
        # A sensor keeps its pace, however slowly the test runs.
        stamp_ns, streams = round((321 + len(camera.requests) / rate_hz) * 1e9), camera.camera_configuration()
        request = MagicMock(spec=picamera2.CompletedRequest)
        request.get_metadata.return_value = {"SensorTimestamp": stamp_ns}
        request.make_array.side_effect = lambda name: padded_yuv420(picture, streams[name]["size"])
        for_encoder = MagicMock(array=padded_yuv420(picture, streams["main"]["size"]))
        for_encoder.request.metadata.__getitem__.return_value = stamp_ns
        running.encoder.encode("main", for_encoder)
        camera.requests.append(request)
        return request

    camera.start_encoder.side_effect, camera.capture_request.side_effect = start_encoder, capture_request
    monkeypatch.setattr(picamera2, "Picamera2", lambda number: camera)
    monkeypatch.setattr(picamera2.encoders, "H264Encoder", libav_h264_encoder.LibavH264Encoder)
    monkeypatch.setattr(libav_h264_encoder, "MappedArray", lambda request, stream: nullcontext(request))
    if int(av.__version__.split(".")[0]) < 13:  # it cannot wrap padded rows, as the Pi 5's encoder asks
        stand_in = SimpleNamespace(
            from_numpy_buffer=_frame_from_padded, from_ndarray=av.VideoFrame.from_ndarray
        )
        monkeypatch.setattr(av, "VideoFrame", stand_in)
    return camera
