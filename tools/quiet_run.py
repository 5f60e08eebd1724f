"""Counts false alarms an hour, in a generated view where nothing changes but the light.

    python -m tools.quiet_run [--hours 2] [--seeds 1]

A day passes in each hour, with clouds, a lamp, headlights, an exposure that lags, and a sensor that gets
noisy in the dark. A walker crosses at the very end, to show that the detectors are still awake.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import islice

import click
import cv2
import numpy as np

from edge.alarms.pipeline import Pipeline
from edge.config.detection import DetectionSettings
from edge.core.values import Floats, Frame, Pixels
from edge.demo.scene import filmed, hallway, with_walker
from edge.sources.frames import frame_from_bgr
from tools.labelled_clips import LabelledClip
from tools.parallel import in_parallel

SIZE, RATE_HZ, DAY_S, CROSSING_S = (160, 96), 10, 3600, 5
LAMP_INTERVAL_S, CAR_INTERVAL_S, CAR_S = 90, 45, 3
MOST_GAIN = 4


def light_fields(rng: np.random.Generator) -> Iterator[Floats]:
    """The light on the view in each frame, as a colour factor."""
    y, x = (axis[..., None] for axis in np.indices(SIZE[::-1], np.float32) / np.float32(SIZE[0]))
    lamp = np.exp(-((x - 0.3) ** 2 + (y - 0.2) ** 2) / 0.12) * np.float32((0.4, 0.55, 0.7))
    sky = cv2.resize(rng.random((3, 240), np.float32), (SIZE[0] * 80, SIZE[1]), interpolation=cv2.INTER_CUBIC)
    shade = np.clip(3 * sky - 1.2, 0, 1)
    shade = np.hstack([shade, shade[:, ::-1], shade[:, : SIZE[0]]])[..., None]  # wraps round without a seam
    lamp_on, car_s, time_s = False, -np.inf, 0.0
    while True:
        daylight = float(np.clip(0.5 + 0.9 * np.cos(2 * np.pi * time_s / DAY_S), 0.06, 1))
        left = int(time_s * 20) % (shade.shape[1] - SIZE[0])
        light = daylight * (1 - 0.5 * shade[:, left : left + SIZE[0]])
        lamp_on ^= rng.random() < 1 / (LAMP_INTERVAL_S * RATE_HZ)
        car_s = time_s if rng.random() < 1 / (CAR_INTERVAL_S * RATE_HZ) else car_s
        if (passed := (time_s - car_s) / CAR_S) < 1:
            light = light + 0.5 * np.exp(-((x - (1.8 * passed - 0.4)) ** 2) / 0.02 - (y - 0.4) ** 2 / 0.06)
        yield light + lamp if lamp_on else light
        time_s += 1 / RATE_HZ


def pictures(quiet_frames: int, seed: int) -> Iterator[Pixels]:
    rng, view, gain = np.random.default_rng(seed), hallway(*SIZE, seed), 1.0
    for index, light in zip(range(quiet_frames + CROSSING_S * RATE_HZ), light_fields(rng), strict=False):
        walked = (index - quiet_frames) / (CROSSING_S * RATE_HZ)
        lit = (with_walker(view, walked) if walked >= 0 else view) * light
        gain += 0.1 * (min(130 / float(lit[::8, ::8].mean()), MOST_GAIN) - gain)
        yield filmed(lit * gain, rng, noise=1.5 * gain)


def as_clip(hours: float, seed: int) -> LabelledClip:
    """For `fit_evidence`, with a seed that no count is made on."""
    count = round(hours * 3600 * RATE_HZ)

    def frames() -> Iterator[Frame]:
        quiet = islice(pictures(count, seed), count)
        return (frame_from_bgr(picture, index, index / RATE_HZ) for index, picture in enumerate(quiet))

    return LabelledClip(
        f"quiet {seed}", RATE_HZ, frames, quiet=[(0, count)], camera="drawn", is_simulated=True
    )


def counts_in(hours: float, seed: int) -> Counter[str]:
    """Events by their kind, and whether the "walker" was caught."""
    pipeline, quiet_frames = Pipeline(DetectionSettings()), round(hours * 3600 * RATE_HZ)
    counts: Counter[str] = Counter()
    for index, picture in enumerate(pictures(quiet_frames, seed)):
        step = pipeline.process(frame_from_bgr(picture, index, index / RATE_HZ))
        if index >= quiet_frames:
            counts["walker"] |= bool(step.boxes)
            continue
        for event in (event for event in step.events if event.phase == "start"):
            counts[event.kind] += 1
            if event.kind != "lighting":
                click.echo(f"seed {seed}: {event.kind} at {event.raised_s:.1f} s", err=True)
    return counts


@click.command(help=__doc__)
@click.option("--hours", type=click.FloatRange(min=0.002), default=2.0, show_default=True, help="In all.")
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)
@click.option("--seeds", type=click.IntRange(min=1), default=1, help="Share the hours among so many views.")
def main(hours: float, seed: int, seeds: int) -> None:
    runs = in_parallel(lambda each: counts_in(hours / seeds, each), range(seed, seed + seeds))
    counts = sum(runs, Counter())
    false_alarms = counts["activity"] + counts["tamper"]
    click.echo(f"{hours:g} hours: {false_alarms} false alarms, {false_alarms / hours:.2f} an hour")
    click.echo(
        f"notices: {counts['lighting']} lighting, {counts['cut']} cut, {counts['transition']} transition"
    )
    click.echo(f"the walker at the end was {'caught' if counts['walker'] == seeds else 'missed'}")


if __name__ == "__main__":
    main()
