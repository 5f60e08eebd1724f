"""Makes honest and forged copies of a folder of fixed-camera videos, for tools/forgery_score.py.

    python -m tools.forgery_cases FOOTAGE CASES [--seed N]

Objects to remove come from NAME.masks.npz (an array `masks`, 255 on objects, 50 on shadows) where that
lies beside NAME.mp4. Other videos get a drawn walker.
"""

import argparse
import itertools
import json
import zlib
from dataclasses import asdict, replace
from pathlib import Path

import av
import cv2
import numpy as np

from edge.demo.scene import with_walker
from tests.support import forger
from tests.support.forger import Saving

FILLS = (forger.filled_from_plate, forger.filled_from_before, forger.painted_over)
CUTS = (
    forger.with_frames_deleted,
    forger.with_frames_looped,
    forger.with_frames_frozen,
    forger.with_frames_swapped,
)
HONEST_COPIES = 8
OBJECT, SHADOW, UNSCORED = 255, 50, 170


def read_span(path, rng):
    """Ten to fourteen seconds from anywhere in the video, their masks if there are any, and the rate."""
    masks_path = path.with_suffix(".masks.npz")
    masks = np.load(masks_path)["masks"] if masks_path.exists() else None
    with av.open(str(path)) as container:
        stream = container.streams.video[0]
        rate_hz = round(stream.average_rate)
        count = min(max(int(rng.uniform(10, 14) * rate_hz), 80), stream.frames)
        middles = np.arange(stream.frames) if masks is None else np.flatnonzero((masks == OBJECT).any((1, 2)))
        first = int(np.clip(rng.choice(middles) - count // 2, 0, stream.frames - count))
        frames = itertools.islice(container.decode(stream), first, first + count)
        pictures = [frame.to_ndarray(format="bgr24") for frame in frames]
    return pictures, None if masks is None else masks[first : first + count], rate_hz


def add_walker(pictures, rng):
    """Someone crosses the view in the middle half of the clip."""
    height, feet_y = rng.uniform(0.25, 0.5), rng.uniform(0.6, 0.95)
    places = np.linspace(-0.7, 1.7, len(pictures))
    walked = [
        with_walker(picture, x, height, feet_y).astype(np.uint8)
        for picture, x in zip(pictures, places, strict=True)
    ]
    return walked, np.stack([(a != b).any(axis=2) for a, b in zip(walked, pictures, strict=True)]) * OBJECT


def any_saving(rng, rate_hz, harsh):
    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    saving = Saving(
        crf=one_of(12, 16, 20, 23, 26),
        scale=one_of(1.0, 1.0, 0.75, 0.5),
        keyframe_interval_s=one_of(0.5, 1, 2, 10),
        b_frames=one_of(0, 3),
        preset=one_of("ultrafast", "veryfast", "veryfast", "fast"),
    )
    if not harsh:
        return saving
    tone = one_of({}, {}, {"brightness": rng.uniform(-30, 40)}, {"gamma": rng.uniform(0.7, 1.4)})
    rates = [rate for rate in (5, 10, 12, 15, 24, 25, 50, 60) if rate_hz / 6 <= rate <= rate_hz * 3]
    return replace(
        saving,
        crf=one_of(18, 23, 28, 32, 35),
        rate_hz=one_of(None, one_of(*rates)),
        codec=one_of(*["libx264"] * 7, "libx265"),
        contrast=one_of(1.0, 1.0, 1.0, rng.uniform(0.8, 1.2)),
        **tone,
    )


def sub_stream(pictures, rate_hz, rng):
    """The same view as a camera's second stream has it: softer, cropped a little, and late."""
    margin = round(pictures[0].shape[0] * rng.uniform(0, 0.015))
    late = pictures[int(rng.uniform(0, 1) * rate_hz) :]
    return [cv2.GaussianBlur(picture[margin : len(picture) - margin], (0, 0), 0.8) for picture in late]


def cases_of(path, folder, seed):
    rng = np.random.default_rng([seed, zlib.crc32(path.stem.encode())])
    pictures, masks, rate_hz = read_span(path, rng)
    if masks is None:
        pictures, masks = add_walker(pictures, rng)
    if rng.random() < 0.5:
        pictures, masks = [cv2.flip(picture, 1) for picture in pictures], masks[..., ::-1]
    take = f"{path.stem}.{seed}"
    forger.save(folder / f"{take}.original.mp4", pictures, rate_hz, Saving(crf=18))
    second = Saving(crf=26, scale=0.7, rate_hz=min(rate_hz, 15), gamma=1.08)
    forger.save(folder / f"{take}.sub.mp4", sub_stream(pictures, rate_hz, rng), rate_hz, second)

    def case(name, edit, edited, harsh, truth=None, grids="original"):
        saving = any_saving(rng, rate_hz, harsh)
        forger.save(folder / f"{take}.{name}.mp4", edited, rate_hz, saving)
        if truth is not None:
            shown = truth[forger.shown_frames(len(truth), rate_hz, saving)]
            np.savez_compressed(folder / f"{take}.{name}.npz", truth=shown.astype(np.uint8))
        files = {"video": f"{take}.{name}.mp4", "original": f"{take}.original.mp4"}
        return files | {"grids": f"{take}.{grids}.mp4", "edit": edit, "saving": asdict(saving)}

    for number in range(HONEST_COPIES):
        start, end = (int(rng.uniform(0, 0.3) * len(pictures)) * (rng.random() < 0.4) for _ in range(2))
        grids = "sub" if number % 4 == 1 else "original"
        yield case(f"honest{number}", "none", pictures[start : len(pictures) - end], number > 2, grids=grids)
    holes = forger.holes_around((masks == OBJECT) | (masks == SHADOW))
    truth = np.where(masks == OBJECT, OBJECT, holes * UNSCORED)
    for fill in FILLS:
        edited = fill(pictures, holes)
        yield case(fill.__name__, fill.__name__, edited, False, truth)
        yield case(f"{fill.__name__}.harsh", fill.__name__, edited, True, truth)
    count = max(int(rng.uniform(0.6, 2) * rate_hz), 4)
    at = int(np.clip(np.median(np.flatnonzero(holes.any((1, 2)))), 2 * count, len(pictures) - 2 * count))
    for cut in CUTS:
        yield case(cut.__name__, cut.__name__, cut(pictures, at, count), rng.random() < 0.3)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("footage", type=Path)
    parser.add_argument("cases", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    arguments.cases.mkdir(parents=True, exist_ok=True)
    for path in sorted(arguments.footage.glob("*.mp4")):
        cases = list(cases_of(path, arguments.cases, arguments.seed))
        (arguments.cases / f"{path.stem}.{arguments.seed}.json").write_text(json.dumps(cases))
        print(f"{path.name}: {len(cases)} copies")


if __name__ == "__main__":
    main()
