"""USB cameras, through Video4Linux."""

import errno
import threading

import av

from edge.config.source import SourceSettings
from edge.sources.demuxing.demuxer import READ_TIMEOUT_S, Connection, Demuxer
from edge.sources.source import Sink

_OPEN_TIMEOUT_S = 6.0
_UNPLUGGED = "plug the camera in, and set source.url to its entry in /dev/v4l/by-id"
_MENDS = {
    errno.ENOENT: _UNPLUGGED,
    errno.ENODEV: _UNPLUGGED,
    errno.ENOTTY: "set source.url to a camera's entry in /dev/v4l/by-id",
    errno.EACCES: "add this user to the group video: sudo adduser USER video",
    errno.EPERM: "the service may not open this kind of device; run install.sh again, and restart",
    errno.EBUSY: "stop the other program that uses the camera",
    errno.ENOSPC: "USB has too little bandwidth left, so lower source.width, source.height or source.fps",
}


class V4l2Camera:
    def __init__(self, settings: SourceSettings) -> None:
        self.label, self._settings = settings.url, settings

    def connect(self, sink: Sink, stopping: threading.Event) -> Connection:
        """Takes the format that costs least: H.264 needs no encoding, and raw video is slow over USB."""
        wanted = self._settings.v4l2_format
        *preferred, last = ("h264", "mjpeg", "raw") if wanted == "auto" else (wanted,)
        for name in preferred:
            try:
                return self._open_as(name)
            except av.FFmpegError:
                continue
        return self._open_as(last)

    def explain(self, error: Exception) -> str:
        if isinstance(error, av.ExitError | TimeoutError):
            return "the camera has gone silent; check its cable and the power supply"
        if isinstance(error, EOFError):
            return "the stream ended; check the camera's cable and the power supply"
        mend = _MENDS.get(getattr(error, "errno", 0), "try another source.v4l2_format, width, height or fps")
        return f"{getattr(error, 'strerror', None) or type(error).__name__}; {mend}"

    def _open_as(self, name: str) -> Connection:
        settings, timeouts_s = self._settings, (_OPEN_TIMEOUT_S, READ_TIMEOUT_S)
        options = {"video_size": f"{settings.width}x{settings.height}", "framerate": str(settings.fps)}
        options["input_format"] = "rawvideo" if name == "raw" else name
        return Demuxer(settings.url, options, format="v4l2", timeout=timeouts_s)
