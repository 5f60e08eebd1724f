"""CPU time and memory of the detectors for an analysed frame, beside OpenCV's MOG2 at 320x180.

    python -m tools.bench_detectors [VIDEO ...]

It runs generated scenes, then any videos that are named. It exits 1 if all detectors take more than 3 ms.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path

import click
import cv2
import numpy as np

from edge.alarms.pipeline import Pipeline
from edge.config.detection import DetectionSettings
from edge.core.values import Floats, Frame, Pixels
from edge.demo.scene import filmed, hallway, with_walker
from edge.sources.frames import frame_from_bgr
from edge.sources.video_file import VideoFile

SIZE, RATE_HZ, FRAMES, ROUNDS, BUDGET_MS = (320, 180), 10, 400, 5, 3.0
GROUPS = (("motion",), ("codebook",), ("cut", "scene"), ("tamper",))


def scenes(videos: tuple[Path, ...]) -> Iterator[tuple[str, list[Pixels]]]:
    view, rng = hallway(*SIZE), np.random.default_rng(0)

    def crowd(index: int, walkers: int) -> Floats:
        picture = view
        for walker in range(walkers):
            x = (index / (50 + 17 * walker) + walker / 3) % 1.2 - 0.1
            picture = with_walker(picture, 1 - x if walker % 2 else x, 0.3 + 0.1 * walker, 0.7 + 0.1 * walker)
        return picture

    for name, walkers in (("empty", 0), ("one walker", 1), ("three walkers", 3)):
        yield name, [filmed(crowd(index, walkers), rng) for index in range(FRAMES)]
    for path in videos:
        with VideoFile(path) as video:
            yield (
                path.stem,
                [cv2.resize(f.picture(), SIZE, interpolation=cv2.INTER_AREA) for f in video.frames(RATE_HZ)],
            )


def milliseconds(work: Callable, items: list) -> Floats:
    """The CPU time of each item."""
    stamps_s = [time.process_time()]
    for item in items:
        work(item)
        stamps_s.append(time.process_time())
    return np.diff(stamps_s) * 1000


def peak_megabytes(frames: list[Frame]) -> float:
    """Of Python objects and arrays. OpenCV's own scratch space is not traced."""
    tracemalloc.start()
    milliseconds(Pipeline(DetectionSettings()).process, frames)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


@click.command(help=__doc__)
@click.argument("videos", nargs=-1, type=click.Path(exists=True, dir_okay=False, path_type=Path))
def main(videos: tuple[Path, ...]) -> None:
    cv2.setNumThreads(1)
    columns = ["Scene", "All, ms", "MOG2, ms", "Ratio", *(" + ".join(group) for group in GROUPS), "Peak MB"]
    click.echo(f"| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
    slowest_ms = 0.0
    for name, pictures in scenes(videos):
        frames = [frame_from_bgr(picture, index, index / RATE_HZ) for index, picture in enumerate(pictures)]
        # Turn and turn about, so that a busy machine slows all alike. Each frame's best time counts.
        rounds = [
            [
                milliseconds(Pipeline(DetectionSettings()).process, frames),
                milliseconds(cv2.createBackgroundSubtractorMOG2().apply, pictures),
                *(milliseconds(Pipeline(DetectionSettings(detectors=g)).process, frames) for g in GROUPS),
            ]
            for _ in range(ROUNDS)
        ]
        ours_ms, mog2_ms, *alone_ms = np.min(rounds, axis=0).mean(axis=1)
        figures = (f"{figure:.2f}" for figure in (ours_ms, mog2_ms, ours_ms / mog2_ms, *alone_ms))
        click.echo(f"| {name} | {' | '.join(figures)} | {peak_megabytes(frames):.1f} |")
        slowest_ms = max(slowest_ms, ours_ms)
    sys.exit(int(slowest_ms > BUDGET_MS))


if __name__ == "__main__":
    main()
