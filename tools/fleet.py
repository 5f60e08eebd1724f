"""Drives many cameras through one Mosquitto into `receive`, and reports loss, throughput and delay.

    python -m tools.fleet [--cameras 200] [--seconds 60] [--every 60] [--receivers 1]

Each camera is a whole daemon with its own key, store and connection. Only decoding and the detectors are
left out: it replays 720p packets at 2 Mbit/s, and is told when somebody is there.
"""

import argparse
import itertools
import logging
import multiprocessing
import random
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from unittest.mock import patch

import numpy as np
import psutil

from edge.core.clock import Clock
from edge.daemon.daemon import Daemon
from edge.sources.frames import frame_from_bgr
from edge.sources.source import Feed
from tests.support.hub import lines_of
from tests.support.mosquitto import Mosquitto
from tests.support.red_coat import RedCoatDetector
from tests.support.rig import HandCamera, empty_pictures, settings_from, walker_pictures
from tests.support.videos import played
from tests.support.waiting import until
from tools.streams import RATE_HZ, loop_of

CAMERAS_IN_A_PROCESS = 50  # paho waits with select(), which ends at 1024 open files
LEAD_S = 8
VISIT_S = 3
AFTERMATH_S = 8


def run_cameras(names: list[str], folder: Path, broker: str, options: argparse.Namespace) -> None:
    """Plays all the cameras from one thread, and leaves a list of what each has stored."""
    logging.disable(logging.WARNING)
    packets, clock, rng = played(loop_of("busy")).packets, Clock(), random.Random(names[0])
    frames = [frame_from_bgr(picture, 0, 0) for picture in (empty_pictures()[0], walker_pictures()[15])]
    cameras = []
    for name in names:
        (folder / name).mkdir()
        settings, camera = settings_from(name=name, mqtt={"broker": broker}), HandCamera()
        with patch("edge.daemon.analyser.Pipeline", RedCoatDetector):
            daemon = Daemon(settings, folder / name, clock, [Feed("camera", camera)])
        daemon.start()
        camera.connected.wait()
        cameras.append((daemon, camera.sink, LEAD_S + rng.uniform(0, options.every)))

    began_s = clock.now_s()
    length = round((LEAD_S + options.seconds + VISIT_S + AFTERMATH_S) * RATE_HZ)
    for index, packet in zip(range(length), itertools.cycle(packets)):
        played_s, time_s = index / RATE_HZ, began_s + index / RATE_HZ
        time.sleep(max(time_s - clock.now_s(), 0))
        for number, (daemon, sink, first_s) in enumerate(cameras):
            sink.take_packet(replace(packet, time_s=time_s))
            if (index + number) % RATE_HZ == 0:
                since_s = (played_s - first_s) % options.every
                is_there = (
                    played_s >= first_s
                    and since_s < VISIT_S
                    and played_s - since_s < LEAD_S + options.seconds
                )
                sink.take_frame(replace(frames[is_there], time_s=time_s))
                daemon.tick()
    for daemon, *_ in cameras:
        until(
            lambda daemon=daemon: not daemon.states.activity and daemon._clip_writer.wait_until_saved(1), 120
        )
    time.sleep(1)
    for daemon, *_ in cameras:
        stored = [m.serial for m in daemon.history.after("", 10**6)] + list(daemon.store.catalogue.ids())
        lost = ["lost on the camera"] * sum(
            daemon.health().lost.get(what, 0) for what in ("clips_unsaved", "clips_unsent")
        )
        (folder / f"{daemon.settings.name}.part").write_text("\n".join(stored + lost))
        (folder / f"{daemon.settings.name}.part").rename(folder / f"{daemon.settings.name}.stored")
    threading.Event().wait()  # the hub may still have to ask


def note_alarm_delays(receiver: subprocess.Popen, delays_s: list[float]) -> None:
    for line in receiver.stdout:
        if " activity start " in line:
            delays_s.append(time.time() - datetime.fromisoformat(line.split()[-1]).timestamp())


def missing_from(out: Path, folder: Path, names: list[str]) -> int:
    missing = 0
    for name in names:
        held = [event["serial"] for event in lines_of(out / name / "events.jsonl")]
        held += [note["id"] for note in lines_of(out / name / "clips.jsonl") if note["seal"] == "verified"]
        assert len(held) == len(set(held)), f"{name} has duplicates"
        missing += sum(stored not in held for stored in (folder / f"{name}.stored").read_text().splitlines())
    return missing


def report(out: Path, alarm_delays_s: list[float], receivers: list[psutil.Popen]) -> None:
    clip_delays_s, times_s, size_mb = [], [], 0.0
    for log in out.glob("*/clips.jsonl"):
        for note in lines_of(log):
            file = (log.parent / f"{note['id']}.mp4").stat()
            filmed_until_s = datetime.fromisoformat(note["start_time"]).timestamp() + note["duration_s"]
            clip_delays_s.append(file.st_mtime - filmed_until_s)
            times_s.append(file.st_mtime)
            size_mb += file.st_size / 1e6
    cpu_s = sum(sum(receiver.cpu_times()[:2]) for receiver in receivers)
    memory_mb = max(receiver.memory_info().rss for receiver in receivers) / 2**20
    print(f"{len(alarm_delays_s)} alarms, {len(times_s)} clips, {size_mb / np.ptp(times_s):.1f} MB/s")
    for name, delays_s in (("alarm, from its frame", alarm_delays_s), ("clip, from its end", clip_delays_s)):
        print(
            "{}: median {:.2f} s, 95% {:.2f} s, worst {:.2f} s".format(
                name, *np.percentile(delays_s, (50, 95, 100))
            )
        )
    print(f"receiving: {size_mb / cpu_s:.0f} MB for each second of CPU, in {memory_mb:.0f} MB of memory")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cameras", type=int, default=200)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--every", type=float, default=60, help="seconds between one camera's alarms")
    parser.add_argument("--receivers", type=int, default=1)
    options = parser.parse_args()
    names, alarm_delays_s, receivers = [f"camera-{number}" for number in range(options.cameras)], [], []
    loop_of("busy")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        stack.callback((broker := Mosquitto(folder / "broker").start()).stop)
        out, spawning = folder / "hub", multiprocessing.get_context("spawn")
        for number in range(options.receivers):
            share = [f"--camera={name}" for name in names[number :: options.receivers]] * (
                options.receivers > 1
            )
            command = [
                sys.executable,
                "-m",
                "edge",
                "receive",
                "--broker",
                broker.url,
                "--out",
                str(out),
                *share,
            ]
            environment = {"STATE_DIRECTORY": str(folder / "hub-state")}
            receivers.append(psutil.Popen(command, env=environment, stdout=subprocess.PIPE, text=True))
            stack.callback(receivers[-1].kill)
            threading.Thread(
                target=note_alarm_delays, args=(receivers[-1], alarm_delays_s), daemon=True
            ).start()
        for first in range(0, len(names), CAMERAS_IN_A_PROCESS):
            arguments = names[first : first + CAMERAS_IN_A_PROCESS], folder, broker.url, options
            (group := spawning.Process(target=run_cameras, args=arguments)).start()
            stack.callback(group.kill)

        until(
            lambda: time.sleep(1) or len(list(folder.glob("*.stored"))) == len(names), options.seconds + 300
        )
        for _ in range(180):
            if not (missing := missing_from(out, folder, names)):
                break
            time.sleep(1)
        print(f"{len(names)} cameras; events and clips lost: {missing}")
        report(out, alarm_delays_s, receivers)
    return int(missing > 0)


if __name__ == "__main__":
    sys.exit(main())
