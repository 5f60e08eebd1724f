"""Runs forgery checks one at a time, each in a process of its own that yields to the live loop."""

import os
import queue
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from edge.config.settings import Settings
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.daemon.health import resident_bytes
from edge.daemon.states import States
from edge.recording.folder import ClipFolder
from edge.system.workers import Worker

MAX_CHECKS_WAITING = 4
_POLL_S = 0.1

Result = dict[str, Any]  # what `check --json` prints, or an `error`


@dataclass(frozen=True)
class CheckRequest:
    clip_id: str | None  # None for a copy from elsewhere, which is compared with all that is stored
    on_done: Callable[[Result], None]
    deep: bool = False
    video: Path | None = None  # where it is not among the alarms' clips
    report: Path | None = None


class Checks(Worker):
    def __init__(
        self, settings: Settings, state: Path, folder: ClipFolder, states: States, clock: Clock
    ) -> None:
        super().__init__("checks", clock)
        self._settings, self._state, self._folder, self._states = settings, state, folder, states
        self._requests: queue.Queue[CheckRequest] = queue.Queue(MAX_CHECKS_WAITING)

    def submit(self, request: CheckRequest) -> None:
        try:
            self._requests.put_nowait(request)
        except queue.Full:
            raise InputError(f"{MAX_CHECKS_WAITING} checks are already waiting; ask again later") from None
        self.wake()

    def turn(self) -> None:
        if self._requests.empty():
            self.rest(10.0)
            return
        request = self._requests.get()
        try:
            result = self._check(request)
        except (InputError, OSError) as error:
            result = {"error": str(error)}
        if request.clip_id:  # a stranger's forged copy is no news of this camera
            # Also after an error, or the verdict on some earlier clip would stand as the answer.
            self._states.set_verdict(
                {
                    "v": 1,
                    "verdict": result.get("verdict", "inconclusive"),
                    "summary": result.get("summary") or result.get("error"),
                    "clip": request.clip_id,
                    "time": self.clock.label(self.clock.now_s()),
                }
            )
        request.on_done(result | {"clip": request.clip_id})

    def _check(self, request: CheckRequest) -> Result:
        video = (request.video or self._folder.video(str(request.clip_id))).absolute()
        command = [
            sys.executable,
            "-P",
            "-m",
            "edge",
            "check",
            str(video),
            "--json",
            "--config",
            "/dev/stdin",
        ]
        command += ["--deep"] * request.deep
        command += ["--report", str(request.report)] * bool(request.report)
        environment = os.environ | {"STATE_DIRECTORY": str(self._state)}
        if request.clip_id is None:
            command += ["--archive", str(self._folder.path)]
            environment["TMPDIR"] = str(video.parent)  # on a Pi, /tmp may be memory
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=environment) as process:
            try:
                with suppress(OSError):
                    os.setpriority(os.PRIO_PROCESS, process.pid, 19)
                with suppress(OSError):  # if memory runs out, the kernel is to take the check, not the daemon
                    Path(f"/proc/{process.pid}/oom_score_adj").write_text("1000")
                output, complaints = self._within_limits(process)
            finally:
                process.kill()
        try:
            return msgspec.json.decode(output, type=Result)
        except msgspec.DecodeError:
            last_line = complaints.decode(errors="replace").strip().rpartition("\n")[2]
            cause = last_line.removeprefix("edgewatch: ").replace(f"{video.parent}/", "")
            raise InputError(cause or "the check was killed") from None

    def _within_limits(self, process: "subprocess.Popen[bytes]") -> tuple[bytes, bytes]:
        limits, began_s = self._settings.checks, self.clock.now_s()
        settings: bytes | None = msgspec.json.encode({"forensics": self._settings.forensics})
        while not self.stopping.is_set():
            with suppress(subprocess.TimeoutExpired):
                return process.communicate(settings, timeout=_POLL_S)
            settings = None
            self.beat()
            if self.clock.now_s() - began_s > limits.time_limit_s:
                raise InputError(f"the check took more than {limits.time_limit_s:g} s (checks.time_limit_s)")
            if resident_bytes(process.pid) > limits.memory_limit_mb << 20:
                raise InputError(
                    f"the check needed more than {limits.memory_limit_mb} MB (checks.memory_limit_mb)"
                )
        raise InputError("the daemon is stopping")
