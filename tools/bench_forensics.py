"""Times `edgewatch check` on 720p against decoding alone, and measures its peak memory.

    python -m tools.bench_forensics [--keep FOLDER] [--minutes 10] [--unsealed]

Times are CPU seconds of whole processes, the least of three runs. Exits with 1 if a limit is passed.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import av
import cv2
import numpy as np

from edge.demo.scene import hallway, with_walker

SIZE, RATE_HZ, CLIP_S, BITS_PER_S = (1280, 720), 30, 30, 2_000_000
MOST_MEMORY_MB = 200
EDGEWATCH = (sys.executable, "-m", "edge")
DECODE = """import av, sys
container = av.open(sys.argv[1])
container.streams.video[0].codec_context.thread_count = 1
for frame in container.decode(video=0): pass"""
# A child's peak memory starts from its parent's, so each command is started from a small process.
MEASURE = """import os, subprocess, sys
usage = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)[2]
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)"""


class Run(NamedTuple):
    cpu_s: float
    memory_mb: float
    output: str


def film(path, with_person, seed, length_s=CLIP_S):
    view, rng = hallway(*SIZE).clip(0, 255).astype(np.uint8), np.random.default_rng(seed)
    grains = [cv2.merge([rng.normal(8, 2, SIZE[::-1]).clip(0).astype(np.uint8)] * 3) for _ in range(23)]
    options = {"preset": "veryfast", "g": str(RATE_HZ), "bf": "0", "threads": "1"}
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", rate=RATE_HZ, options=options)
        stream.width, stream.height, stream.bit_rate = *SIZE, BITS_PER_S
        for x in np.linspace(-0.6, 1.6, length_s * RATE_HZ):
            picture = with_walker(view, x).astype(np.uint8) if with_person and -0.2 < x < 1.2 else view
            frame = av.VideoFrame.from_ndarray(
                cv2.add(picture, grains[rng.integers(len(grains))]), format="bgr24"
            )
            container.mux(stream.encode(frame))
        container.mux(stream.encode())


def repeat(source, path, times):
    with av.open(str(path), "w") as container:
        for turn in range(times):
            with av.open(str(source)) as clip:
                template = clip.streams.video[0]
                stream = container.streams.video[0] if turn else container.add_stream_from_template(template)
                for packet in clip.demux(template):
                    if packet.dts is not None:
                        packet.pts = packet.dts = packet.dts + turn * int(CLIP_S / template.time_base)
                        packet.stream = stream
                        container.mux(packet)


def run(*command):
    line = [sys.executable, "-c", MEASURE, *map(str, command)]
    *output, usage = subprocess.run(line, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()
    return Run(*map(float, usage.split()), "".join(output))


def measure(folder, repeats, rounds, unsealed):
    """Prints a line for each kind of check, and says whether all kept their limits."""
    original, copy, forgery = (folder / f"{name}.{repeats}.mp4" for name in ("original", "copy", "forgery"))
    for path in (original, copy, forgery):
        repeat(folder / f"{path.name.split('.')[0]}.mp4", path, repeats)
    seal = folder / "kept-apart"
    run(*EDGEWATCH, "seal", original, "--out", seal)
    print(
        f"{repeats * CLIP_S} s; the seal is {seal.stat().st_size / original.stat().st_size:.1%} of the clip"
    )
    checks = (
        ("sealed, honest copy", copy, ("--seal", seal), 1.5),
        ("sealed, forged copy", forgery, ("--seal", seal), 1.5),
        ("no seal", copy, (), 4),
        (
            "deep, with report",
            forgery,
            ("--seal", seal, "--deep", "--report", folder / "report.html"),
            np.inf,
        ),
    )
    kept = True
    for name, video, options, most_ratio in checks[: 4 if unsealed else 2]:
        runs = [
            (run(sys.executable, "-c", DECODE, video), run(*EDGEWATCH, "check", video, "--json", *options))
            for _ in range(rounds)
        ]
        decoding, check = map(min, zip(*runs, strict=True))
        ratio = check.cpu_s / decoding.cpu_s
        kept &= ratio <= most_ratio and check.memory_mb < MOST_MEMORY_MB
        verdict = json.loads(check.output)["verdict"]
        print(
            f"  {name}: {check.cpu_s:.1f} s, {ratio:.2f} times decoding, {check.memory_mb:.0f} MB, {verdict}"
        )
    return kept


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the videos for the next run")
    parser.add_argument("--minutes", type=int, default=10, help="of the long clip; 0 leaves it out")
    parser.add_argument("--unsealed", action="store_true", help="also time the analysis that needs no seal")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.update(STATE_DIRECTORY=scratch, PYTHONPYCACHEPREFIX=scratch, PYTHONDONTWRITEBYTECODE="")
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for seed, name in enumerate(("original", "copy", "forgery")):
            if not (folder / f"{name}.mp4").exists():
                film(folder / f"{name}.mp4", name != "forgery", seed)
        kept = measure(folder, repeats=1, rounds=3, unsealed=arguments.unsealed)
        if arguments.minutes:
            kept &= measure(
                folder, repeats=arguments.minutes * 60 // CLIP_S, rounds=1, unsealed=arguments.unsealed
            )
    return int(not kept)


if __name__ == "__main__":
    sys.exit(main())
