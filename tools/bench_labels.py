"""What labels cost: the daemon with a model beside the same daemon without, on one RTSP stream.

    python -m tools.bench_labels MODEL [SCENE ...] [--video FILE] [--share 0.2] [--seconds 60]

It exits with 1 if the daemon with labels passes 170 MB.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import psutil

from edge.config.labels import LabelSettings
from tests.support.mosquitto import Mosquitto
from tests.support.rtsp import RtspCamera
from tools.bench_daemon import SCENES, WARM_UP_S, cpu_s, peak_mb
from tools.streams import repeated

MOST_MB = 170
_SCENES = ("empty", "busy", "busy-1080p")


def compare(scene: str, video: Path, labels: dict[str, object], seconds: float) -> float:
    """Returns the peak memory with labels."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker, camera = Mosquitto(folder / "broker"), RtspCamera()
        stack.callback(broker.start().stop)
        stack.callback(camera.start(repeated(video, folder / "long.mp4", WARM_UP_S + seconds + 20)).stop)
        daemons = []
        for name, group in (("without", {}), ("with", labels)):
            settings = {"name": name, "source": {"url": camera.url()}, "mqtt": {"broker": broker.url}}
            (path := folder / f"{name}.yaml").write_text(json.dumps(settings | {"labels": group}))
            daemon = psutil.Popen(
                [sys.executable, "-m", "edge", "run", "--config", str(path)],
                env=os.environ | {"STATE_DIRECTORY": str(folder / name)},
                stderr=subprocess.PIPE,
                text=True,
            )
            stack.callback(daemon.kill)
            daemons.append(daemon)
        time.sleep(WARM_UP_S)
        before_s = [cpu_s(daemon) for daemon in daemons]
        time.sleep(seconds)
        plain, labelled = (
            (cpu_s(daemon) - then) / seconds for daemon, then in zip(daemons, before_s, strict=True)
        )
        plain_mb, labelled_mb = map(peak_mb, daemons)
    if "labelling with" not in (log := daemons[1].stderr.read()):
        raise SystemExit(log)
    print(
        f"{scene:16}{labelled - plain:14.1%}{labelled / plain:12.2f}{plain_mb:12.0f}{labelled_mb:9.0f}"
        f"{log.count(' seen ('):8}",
        flush=True,
    )
    return labelled_mb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("model", type=Path)
    parser.add_argument("scenes", nargs="*", metavar="SCENE", help=f"of {', '.join(_SCENES)}; else all")
    parser.add_argument("--video", type=Path, help="H.264 in MP4, in place of the generated scenes")
    parser.add_argument("--share", type=float, default=LabelSettings().cpu_share)
    parser.add_argument("--seconds", type=float, default=60)
    options = parser.parse_args()
    labels = {"model": str(options.model.absolute()), "cpu_share": options.share}
    videos = {options.video.stem: options.video} if options.video else {}
    videos = videos or {scene: SCENES[scene]()[0] for scene in options.scenes or _SCENES}
    print(f"{'':16}more of a core  of without  MB without  MB with  labels")
    peaks_mb = [compare(scene, video, labels, options.seconds) for scene, video in videos.items()]
    sys.exit(max(peaks_mb) > MOST_MB)


if __name__ == "__main__":
    main()
