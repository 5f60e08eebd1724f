"""The whole daemon's CPU and memory beside Debian's Motion, all on one RTSP stream at the same time.

    python -m tools.bench_daemon [SCENE ...] [--video FILE] [--seconds 60] [--all]

Motion runs twice: with Debian's settings, and with the cheapest that still do the same job. With --all, so do
PyAV decoding the stream and nothing else, the daemon with dozing off, and the daemon on a Pi's path.
It needs the packages that `.ci/run` installs, and Debian's `motion`.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import psutil

from edge.sources.opening.file import inspect_file
from tests.support.mosquitto import Mosquitto
from tests.support.rtsp import RtspCamera
from tools.streams import HD, SMALL, loop_of, repeated

WARM_UP_S = 25
MOTION_DEFAULTS = Path("/etc/motion/motion.conf")

# What is analysed, then what is recorded if that is another stream.
SCENES = {
    "empty": lambda: [loop_of("idle", is_variable=True)],
    "day": lambda: [loop_of("day", is_variable=True)],
    "busy": lambda: [loop_of("busy")],
    "empty-constant-rate": lambda: [loop_of("idle")],
    "empty-1080p": lambda: [loop_of("idle", HD, is_variable=True)],
    "busy-1080p": lambda: [loop_of("busy", HD)],
    "empty-sub-stream": lambda: [
        loop_of("idle", SMALL, is_variable=True),
        loop_of("idle", HD, is_variable=True),
    ],
    "busy-sub-stream": lambda: [loop_of("busy", SMALL), loop_of("busy", HD)],
}

# Laid over the settings that Debian ships.
_MOTION_SETTINGS = """
daemon off
log_file {folder}.log
netcam_url {url}
width {width}
height {height}
framerate {rate}
target_dir {folder}
movie_output on
movie_passthrough on
movie_codec mp4
picture_output off
stream_port 0
webcontrol_port 0
"""
_MOTION_FRILLS = ("despeckle_filter", "text_left", "text_right")
_MOTION_LEAN = "framerate 10\nnetcam_params capture_rate={rate}\ntext_right\n"

_DECODE_ONLY = """
import av, sys
container = av.open(sys.argv[1], options={"rtsp_transport": "tcp"})
container.streams.video[0].codec_context.thread_count = 1
for frame in container.decode(video=0):
    pass
"""


def motion(folder: Path, video: Path, urls: list[str], is_lean: bool) -> list[object]:
    facts, left_out = inspect_file(video), ("video_device", *_MOTION_FRILLS * is_lean)
    lines = [line for line in MOTION_DEFAULTS.read_text().splitlines() if not line.startswith(left_out)]
    rate = round(facts.rate_hz)
    lines.append(
        _MOTION_SETTINGS.format(url=urls[0], folder=folder, width=facts.width, height=facts.height, rate=rate)
    )
    lines += [f"netcam_high_url {url}" for url in urls[1:]] + [_MOTION_LEAN.format(rate=rate + 1)] * is_lean
    (settings := folder.with_suffix(".conf")).write_text("\n".join(lines))
    return ["motion", "-n", "-c", settings]


def edgewatch(folder: Path, urls: list[str], broker: str, dozes: bool) -> list[object]:
    source = f"url: {urls[-1]}" + (f", analysis_url: {urls[0]}" if urls[1:] else "")
    (settings := folder.with_suffix(".yaml")).write_text(
        f"name: {folder.name}\nsource: {{{source}}}\n"
        f"mqtt: {{broker: {broker}}}\ndetection: {{doze: {dozes}}}\n"
    )
    return [sys.executable, "-m", "edge", "run", "--config", settings]


def cpu_s(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def status_mb(process: psutil.Process, field: str) -> float:
    return int(Path(f"/proc/{process.pid}/status").read_text().partition(f"{field}:")[2].split()[0]) / 1024


def peak_mb(process: psutil.Process) -> float:
    return status_mb(process, "VmHWM")


def compare(scene: str, videos: list[Path], seconds: float, runs_all: bool) -> None:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker, camera = Mosquitto(folder / "broker"), RtspCamera()
        stack.callback(broker.start().stop)
        long = [repeated(video, folder / video.name, WARM_UP_S + seconds + 20) for video in videos]
        stack.callback(camera.start(*long).stop)
        urls = [camera.url(number) for number in range(len(videos))]
        commands = {
            "Motion": motion(folder / "Motion", videos[0], urls, is_lean=False),
            "Motion-lean": motion(folder / "Motion-lean", videos[0], urls, is_lean=True),
            "Edgewatch": edgewatch(folder / "Edgewatch", urls, broker.url, dozes=True),
        }
        if runs_all:
            commands["never-dozing"] = edgewatch(folder / "never-dozing", urls, broker.url, dozes=False)
            commands["pi-path"] = [sys.executable, "-m", "tools.ready_made", videos[-1], broker.url, "pi"]
            commands["decoding"] = [sys.executable, "-c", _DECODE_ONLY, urls[0]]
        processes = {}
        for name, command in commands.items():
            environment = os.environ | {"STATE_DIRECTORY": str(folder / name)}
            processes[name] = psutil.Popen(
                list(map(str, command)), env=environment, stderr=subprocess.DEVNULL
            )
            stack.callback(processes[name].kill)
        time.sleep(WARM_UP_S)
        before_s = {name: cpu_s(process) for name, process in processes.items()}
        time.sleep(seconds)
        shares = {name: (cpu_s(process) - before_s[name]) / seconds for name, process in processes.items()}

        print(f"\n{scene:20}of a core  of Motion  of lean  peak MB  private MB  clips")
        for name, share in shares.items():
            print(
                f"{name:20}{share:9.1%}{share / shares['Motion']:11.2f}{share / shares['Motion-lean']:9.2f}"
                f"{peak_mb(processes[name]):9.0f}{status_mb(processes[name], 'RssAnon'):12.0f}"
                f"{len(list((folder / name).rglob('*.mp4'))):7}",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("scenes", nargs="*", metavar="SCENE", help=f"of {', '.join(SCENES)}; else all")
    parser.add_argument("--video", type=Path, help="H.264 in MP4, in place of the generated scenes")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--all", action="store_true")
    options = parser.parse_args()
    if options.video:
        compare(options.video.stem, [options.video], options.seconds, options.all)
    for scene in options.scenes or (() if options.video else SCENES):
        compare(scene, SCENES[scene](), options.seconds, options.all)


if __name__ == "__main__":
    main()
