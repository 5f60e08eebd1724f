"""Replays a day through the whole daemon, and shows whether memory, threads and open files stay flat.

    python -m tools.soak [--hours 24] [--events 2500] [--fps 5]

The real source code demuxes and decodes, the real detectors decide, and a real receiver collects from
Mosquitto. Every ten minutes of video the camera drops, and every half hour the broker restarts.
"""

import argparse
import itertools
import logging
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil

from edge.daemon.daemon import Daemon
from edge.demo.scene import filmed, hallway, with_walker, write_video
from edge.sources.opening.file import open_demuxer
from edge.sources.relay import Relay
from edge.sources.source import Feed, Sink, SourceError
from edge.system.memory import keep_heap_small
from tests.support.hub import lines_of
from tests.support.mosquitto import Mosquitto
from tests.support.rig import settings_from
from tests.support.waiting import HurriedClock, until

SIZE_PX = (320, 180)
WALK_S = 4
SCENES = 8
CAMERA_DROPS_EVERY_S = 600
BROKER_RESTARTS_EVERY_S = 1800
MEMORY_SLACK_MB = 5


def film(path: Path, visit_s: float, rate_hz: int) -> Path:
    """Several visits, each by another route and at the end of its stretch."""
    view, rng = hallway(*SIZE_PX), np.random.default_rng(0)

    def pictures():
        for number in range(SCENES):
            height, feet_y = rng.uniform(0.3, 0.6), rng.uniform(0.7, 0.98)
            for time_s in np.arange(int(visit_s * rate_hz)) / rate_hz:
                x = 1.2 * (time_s - visit_s + 2 * WALK_S) / WALK_S - 0.1
                is_in_view = -0.1 < x < 1.1
                yield filmed(
                    with_walker(view, 1 - x if number % 2 else x, height, feet_y) if is_in_view else view, rng
                )

    return write_video(path, pictures(), rate_hz, crf=26)


class Replay:
    """A camera that never waits for real time, but does wait for the detectors."""

    def __init__(self, video: Path, rate_hz: int, length_s: float, clock: HurriedClock) -> None:
        self.daemon: Daemon | None = None
        self.played_s = 0.0
        self._video, self._rate_hz, self._length_s, self._clock = video, rate_hz, length_s, clock
        self._position = self._analysed = 0

    def capture(self, sink: Sink, stopping: threading.Event) -> None:
        drop_s = self.played_s + CAMERA_DROPS_EVERY_S
        while True:
            with open_demuxer(self._video) as demuxer:
                relay = Relay(demuxer.stream, sink, self._clock, 500)
                for packet, _ in itertools.islice(demuxer.pictures(), self._position, None):
                    if self.played_s >= self._length_s or stopping.is_set():
                        return
                    if self.played_s >= drop_s and packet.is_keyframe:
                        raise SourceError("dropped on purpose")
                    self._play(relay, packet)
            self._position = 0

    def _play(self, relay: Relay, packet: object) -> None:
        self._clock.advance(1 / self._rate_hz)
        self.played_s += 1 / self._rate_hz
        self._position += 1
        relay.take(packet, self._clock.now_s())
        while self.daemon.analyser._frames:
            time.sleep(0.0005)
        if self._position % self._rate_hz == 0:
            self.daemon.tick()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--events", type=int, default=2500)
    parser.add_argument("--fps", type=int, default=5, choices=range(2, 11))
    options = parser.parse_args()
    keep_heap_small()
    logging.disable(logging.WARNING)
    length_s, process, readings = options.hours * 3600, psutil.Process(), []
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        stack.callback((broker := Mosquitto(folder / "broker").start()).stop)
        receive = [sys.executable, "-m", "edge", "receive", "--broker", broker.url, "--out", folder / "hub"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        stack.callback(subprocess.Popen(receive, env={"STATE_DIRECTORY": folder / "hub-state"}, **quiet).kill)

        video = film(folder / "visits.mp4", length_s / options.events, options.fps)
        replay = Replay(video, options.fps, length_s, clock := HurriedClock())
        settings = settings_from(mqtt={"broker": broker.url}, recording={"max_size_mb": 200})
        daemon = replay.daemon = Daemon(settings, folder, clock, [Feed("camera", replay)])
        daemon.start()
        stack.callback(daemon.stop)

        print(f"{'hour':>5}{'MB':>7}{'threads':>9}{'files':>7}")
        for mark_s in np.arange(BROKER_RESTARTS_EVERY_S, length_s + 1, BROKER_RESTARTS_EVERY_S):
            until(lambda mark_s=mark_s: replay.played_s >= mark_s - 60 and daemon.health().connected, 600)
            readings.append((process.memory_info().rss / 2**20, process.num_threads(), process.num_fds()))
            if mark_s % 7200 == 0:
                print("{:5.0f}{:7.1f}{:9}{:7}".format(mark_s / 3600, *readings[-1]), flush=True)
            broker.start()

        def missing() -> int:
            clock.advance(1)
            time.sleep(0.5)
            logged = {event["serial"] for event in lines_of(folder / "hub/door/events.jsonl")}
            unlogged = [
                message for message in daemon.history.after("", 10**6) if message.serial not in logged
            ]
            clips = len(list(folder.glob("hub/door/*.mp4")))
            return len(unlogged) + daemon.store.chain_head()[0] - 1 - clips

        until(lambda: replay.played_s >= length_s, 600)
        until(lambda: missing() == 0, 180)
        events = lines_of(folder / "hub/door/events.jsonl")
        alarms = sum((event["kind"], event["phase"]) == ("activity", "start") for event in events)
        clips = len(list(folder.glob("hub/door/*.mp4")))
        print(f"the hub has every event and clip: {alarms} alarms, {clips} clips")

    # The first quarter is left out: caches are still filling. Medians leave out a clip caught being written.
    early, late = (np.median(part, axis=0) for part in np.array_split(np.array(readings), 4)[1::2])
    print(
        "from the second quarter to the last: {:+.1f} MB, {:+.0f} threads, {:+.0f} files".format(
            *late - early
        )
    )
    return int(((late - early) > (MEMORY_SLACK_MB, 0, 1)).any())


if __name__ == "__main__":
    sys.exit(main())
