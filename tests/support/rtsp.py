"""A real RTSP server, standing in for a network camera."""

import signal
import subprocess
from pathlib import Path

from edge.demo.broker import free_port
from tests.support.needs import missing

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
