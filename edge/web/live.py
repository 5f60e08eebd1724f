"""The live picture. Viewers fetch it at their own pace, so nothing is made or queued for one who is away."""

import math
import threading

import msgspec
import numpy as np
from bottle import HTTPError, HTTPResponse, request

from edge.alarms.pipeline import Step
from edge.core.values import Frame
from edge.daemon.daemon import Daemon
from edge.mqtt.snapshot import SNAPSHOT_SIDE_PX, jpeg_of
from edge.web.limits import MAX_VIEWERS, VIEWER_GONE_S, Viewers
from edge.web.messages import json_reply

PICTURE_EVERY_S = 0.15  # at most, however many watch
STALE_S = 8.0  # an old picture must not pass for a quiet scene; a source's time may be 6 s behind ours


class Live:
    def __init__(self, daemon: Daemon) -> None:
        self._daemon, self._viewers = daemon, Viewers(daemon.clock)
        self._lock = threading.Lock()
        self._made_s = -math.inf
        self._stamp, self._encoded = "", msgspec.Raw(b"null")
        self._jpeg = -math.inf, b""  # with its frame's time

    def view(self) -> HTTPResponse:
        """The frame is left out if the viewer already has it."""
        if not self._viewers.admits(request.query.get("viewer", "")):
            raise HTTPError(429, f"{MAX_VIEWERS} others are watching, which is the limit", Retry_After=5)
        self._daemon.analyser.stay_awake(VIEWER_GONE_S)
        stamp, frame = self._latest()
        states = self._daemon.states
        return json_reply(
            {
                "activity": states.activity,
                "tamper": states.tamper,
                "is_fresh": self._fresh_frame() is not None,
                "stamp": stamp,
                "frame": None if stamp == request.query.get("has") else frame,
            }
        )

    def picture(self) -> HTTPResponse:
        self._daemon.analyser.stay_awake(VIEWER_GONE_S)
        if (frame := self._fresh_frame()) is None:
            raise HTTPError(503, "the camera sends no pictures", Retry_After=5)
        with self._lock:
            if self._jpeg[0] != frame.time_s:
                self._jpeg = frame.time_s, jpeg_of(frame.picture(), SNAPSHOT_SIDE_PX)
            return HTTPResponse(self._jpeg[1], headers={"Content-Type": "image/jpeg"})

    def _fresh_frame(self) -> Frame | None:
        latest = self._daemon.analyser.latest
        return latest[0] if latest and self._daemon.clock.now_s() - latest[0].time_s < STALE_S else None

    def _latest(self) -> tuple[str, msgspec.Raw]:
        with self._lock:
            latest, now_s = self._daemon.analyser.latest, self._daemon.clock.now_s()
            if latest and now_s - self._made_s >= PICTURE_EVERY_S:
                stamp = f"{latest[0].time_s:.3f}"
                if stamp != self._stamp:
                    self._stamp, self._encoded, self._made_s = stamp, _encoded(*latest), now_s
            return self._stamp, self._encoded


def _encoded(frame: Frame, step: Step) -> msgspec.Raw:
    """One message, so that what is drawn over the picture belongs to that very picture."""
    rows, columns = step.mask.shape
    bits = np.packbits(step.mask).tobytes()
    view = {
        "jpeg": jpeg_of(frame.picture(), SNAPSHOT_SIDE_PX),
        "mask": {"width": columns, "height": rows, "bits": bits} if step.mask.any() else None,
        "boxes": [box.rounded() for box in step.boxes],
        "zones": sorted(step.active_zones),
        "scores": {name: (float(score.value), float(score.threshold)) for name, score in step.scores.items()},
        "ready": bool(step.ready),
    }
    return msgspec.Raw(msgspec.json.encode(view))
