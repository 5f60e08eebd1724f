"""Runs the real daemon and receiver on the story, and tells what the hub got."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from edge.demo import story
from edge.demo.broker import embedded_broker
from edge.hub.event_log import EVENTS_NAME

CAMERA = "hallway"
_PATIENCE_S = 30.0
_LAMP_SETTLES_S = 2.0


class DemoFailed(Exception):
    pass


class Show:
    def __init__(self, folder: Path, say: Callable[[str], None]) -> None:
        self._folder, self._say = folder, say
        self._received = folder / "hub" / CAMERA
        self._processes: dict[str, subprocess.Popen[bytes]] = {}

    def run(self, web: str | None) -> None:
        self._say(f"Filming a made-up hallway. Everything goes to {self._folder}")
        settings = self._folder / "camera.yaml"
        source = {"url": str(story.film(self._folder / "hallway.mp4")), "loop": bool(web)}
        with ExitStack() as running:
            broker = running.enter_context(embedded_broker())
            # JSON is YAML too. The embedded broker knows no MQTT 5.
            settings.write_text(
                json.dumps({"source": source, "mqtt": {"broker": broker, "protocol": "3.1.1"}})
            )
            page = ["--web", web] if web else []
            running.enter_context(
                self._started("hub", "receive", "--config", settings, "--out", self._folder / "hub")
            )
            running.enter_context(
                self._started("camera", "run", "--config", settings, "--name", CAMERA, *page)
            )
            self._say(f"The daemon watches it in real time, and the hub listens at {broker}.\n")
            if web:
                self._say(f"The set-up page is at http://{web}/")
            self._forge(self._watch())
            if web:
                self._say(f"\nThe scene plays on at http://{web}/ until you press Ctrl-C.")
                self._until(lambda: False, "Ctrl-C", patience_s=float("inf"))

    def _watch(self) -> Path:
        """Returns the alarm's first clip."""
        self._until(self._received.exists, "the camera")
        began_s = time.monotonic()

        def tell(news: str) -> None:
            self._say(f"{time.monotonic() - began_s:2.0f} s  {news}")

        tell(f"The hallway is empty. A lamp will come on at {story.LAMP_ON_S} s.")
        lamp = self._until(lambda: self._events("lighting"), "the lamp")[0]
        time.sleep(_LAMP_SETTLES_S)
        if any(_seconds_between(lamp, alarm) < _LAMP_SETTLES_S for alarm in self._events("activity")):
            raise DemoFailed("the lamp raised an alarm")
        tell("The lamp came on, and was ignored: a lighting notice, and no alarm.")

        alarm = self._until(lambda: self._events("activity"), "the alarm")[0]
        tell(f"Somebody walks in. ALARM: activity, found by {' and '.join(alarm['detectors'])}.")
        clip = self._received / f"{alarm['clips'][0]}.mp4"
        self._until(clip.exists, "the clip")
        tell(f"The hub has a playable clip, from before they came:\n      {clip}")
        return clip

    def _forge(self, clip: Path) -> None:
        self._say(f"\nChecking that clip: {self._check(clip, 'authentic')}")
        forgery = story.erase_walker(clip, self._folder / "walker-erased.mp4")
        report = self._folder / "report.html"
        summary = self._check(forgery, "forged", "--seal", clip.with_suffix(".seal"), "--report", report)
        self._say(f"Erasing the walker, and checking the copy: {summary}\n      {report}")

    def _check(self, video: Path, expected: str, *options: object) -> str:
        command, environment = self._command("hub", "check", video, "--json", *options)
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
        result = json.loads(done.stdout or "{}")
        if result.get("verdict") != expected:
            raise DemoFailed(f"the check of {video} did not say {expected}: {done.stdout or done.stderr}")
        return f"{result['verdict'].upper()}. {result['summary']}"

    def _events(self, kind: str) -> list[dict[str, Any]]:
        log = self._received / EVENTS_NAME
        whole_lines = log.read_text().split("\n")[:-1] if log.exists() else []
        return [event for event in map(json.loads, whole_lines) if event["kind"] == kind]

    def _until(self, condition: Callable[[], Any], what: str, patience_s: float = _PATIENCE_S) -> Any:
        deadline_s = time.monotonic() + patience_s
        while not (result := condition()):
            for side, process in self._processes.items():
                if process.poll() is not None:
                    last_words = (self._folder / f"{side}.log").read_text().strip().rpartition("\n")[2]
                    raise DemoFailed(f"the {side} stopped: {last_words.removeprefix('edgewatch: ')}")
            if time.monotonic() > deadline_s:
                raise DemoFailed(f"gave up waiting for {what}; see the logs in {self._folder}")
            time.sleep(0.1)
        return result

    @contextmanager
    def _started(self, side: str, *arguments: object) -> Iterator[None]:
        command, environment = self._command(side, *arguments)
        with (
            (self._folder / f"{side}.log").open("wb") as log,
            subprocess.Popen(command, env=environment, stdout=log, stderr=log) as process,
        ):
            self._processes[side] = process
            try:
                yield
            finally:
                process.terminate()

    def _command(self, side: str, *arguments: object) -> tuple[list[str], dict[str, str]]:
        """Camera and hub each have a state folder of their own, as they would on two machines."""
        environment = os.environ | {"STATE_DIRECTORY": str(self._folder / f"{side}-state")}
        return [sys.executable, "-m", "edge", *map(str, arguments)], environment


def _seconds_between(earlier: dict[str, Any], later: dict[str, Any]) -> float:
    return (datetime.fromisoformat(later["time"]) - datetime.fromisoformat(earlier["time"])).total_seconds()
