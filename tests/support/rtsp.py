"""A real RTSP server, standing in for a network camera, and ways to watch one."""

import signal
import subprocess
import threading
from pathlib import Path

import pytest

from edge.config.source import SourceSettings
from edge.core.clock import Clock
from edge.demo.broker import free_port
from edge.sources.choose import feeds_for
from edge.sources.source import SourceError
from tests.support.needs import missing
from tests.support.videos import Collector, NoWaiting

SYSTEM_PYTHON = Path("/usr/bin/python3")


class RtspCamera:
    def __init__(self):
        self.port = free_port()
        self._process = None

    def url(self, stream=0, login=""):
        return f"rtsp://{login}{'@' * bool(login)}127.0.0.1:{self.port}/{stream}"

    def start(self, *files, login="-"):
        if not SYSTEM_PYTHON.exists():
            missing("GStreamer's RTSP server")
        command = [
            SYSTEM_PYTHON,
            "-I",
            Path(__file__).with_name("rtsp_server.py"),
            str(self.port),
            login,
            *files,
        ]
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        with self._process.stdout as output:
            if not output.readline():
                missing("GStreamer's RTSP server")
        return self

    def hang(self):
        self._process.send_signal(signal.SIGSTOP)

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.wait()


def feed_for(url, **settings):
    return feeds_for(SourceSettings(url=url, **settings), Clock())[0]


def until_it_fails(feed, cause):
    sink = Watcher()
    with pytest.raises(SourceError, match=cause) as failure:
        feed.source.capture(sink, NoWaiting())
    return sink, str(failure.value)


class Watcher(Collector):
    """A sink that stops its source when it has enough frames."""

    def __init__(self, frames_wanted=None):
        super().__init__()
        self.outages, self.lags_s = [], []
        self.take_outage, self.take_lag, self.take_frame = self.outages.append, self.lags_s.append, self._take
        self._frames_wanted, self._stopping = frames_wanted, threading.Event()

    def watch(self, feed):
        feed.source.capture(self, self._stopping)
        assert len(self.frames) >= self._frames_wanted
        return self

    def _take(self, frame):
        self.frames.append(frame)
        if len(self.frames) == self._frames_wanted:
            self._stopping.set()
