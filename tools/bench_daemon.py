"""The whole daemon's CPU and memory beside Debian's Motion, all on one RTSP stream at the same time.

    python -m tools.bench_daemon [--video FILE] [--seconds 60]

Also running are PyAV decoding the stream and nothing else, and the daemon on the path that a Pi takes.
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

import av
import psutil

from tests.support.mosquitto import Mosquitto
from tests.support.rtsp import RtspCamera
from tools.streams import loop_of, repeated

WARM_UP_S = 20
MOTION_DEFAULTS = Path("/etc/motion/motion.conf")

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

_DECODE_ONLY = """
import av, sys
container = av.open(sys.argv[1], options={"rtsp_transport": "tcp"})
container.streams.video[0].codec_context.thread_count = 1
for frame in container.decode(video=0):
    pass
"""


def commands(folder: Path, video: Path, url: str, broker: str) -> dict[str, list[object]]:
    with av.open(str(video)) as container:
        stream = container.streams.video[0]
        facts = {"width": stream.width, "height": stream.height, "rate": round(stream.average_rate)}
    shipped = MOTION_DEFAULTS.read_text().replace("\nvideo_device ", "\n# video_device ")
    (folder / "motion.conf").write_text(
        shipped + _MOTION_SETTINGS.format(url=url, folder=folder / "Motion", **facts)
    )
    python = sys.executable
    return {
        "Motion": ["motion", "-n", "-c", folder / "motion.conf"],
        "decoding alone": [python, "-c", _DECODE_ONLY, url],
        "Edgewatch": [python, "-m", "edge", "run", "--source", url, "--broker", broker],
        "Pi path, busy": [python, "-m", "tools.ready_made", video, broker, "busy"],
        "Pi path, idle": [python, "-m", "tools.ready_made", loop_of("idle"), broker, "idle"],
    }


def cpu_s(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def peak_mb(process: psutil.Process) -> float:
    return int(Path(f"/proc/{process.pid}/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "--video", type=Path, help="H.264 in MP4; else a generated hallway that is never empty"
    )
    parser.add_argument("--seconds", type=float, default=60)
    options = parser.parse_args()
    video = options.video or loop_of("busy")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker, camera = Mosquitto(folder / "broker"), RtspCamera()
        stack.callback(broker.start().stop)
        stack.callback(
            camera.start(repeated(video, folder / "long.mp4", WARM_UP_S + options.seconds + 20)).stop
        )
        processes = {}
        for name, command in commands(folder, video, camera.url(), broker.url).items():
            environment = os.environ | {"STATE_DIRECTORY": str(folder / name)}
            processes[name] = psutil.Popen(
                list(map(str, command)), env=environment, stderr=subprocess.DEVNULL
            )
            stack.callback(processes[name].kill)
        time.sleep(WARM_UP_S)
        before_s = {name: cpu_s(process) for name, process in processes.items()}
        time.sleep(options.seconds)
        shares = {
            name: (cpu_s(process) - before_s[name]) / options.seconds for name, process in processes.items()
        }

        print(f"{'':16}{'of a core':>10}{'of Motion':>11}{'peak MB':>9}{'clips':>7}")
        for name, share in shares.items():
            clips = len(list((folder / name).rglob("*.mp4")))
            ratio, memory_mb = share / shares["Motion"], peak_mb(processes[name])
            print(f"{name:16}{share:10.1%}{ratio:11.2f}{memory_mb:9.0f}{clips:7}")


if __name__ == "__main__":
    main()
