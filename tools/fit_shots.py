"""Fits the weights by which `scene` tells a boundary from a pan, a lamp or something that crosses the lens.

    python -m tools.fit_shots FOLDER ... [--films 600]

The folders' unedited clips are cut into films with known boundaries, and count as they are, too. Edited
footage takes no part, so `tools.evaluate` scores it fairly. The figure printed here is for films made from
one half of the clips, under weights that were fitted to the other half.
"""

import argparse
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from unittest.mock import patch

import cv2
import numpy as np

from edge.config.detection import DetectionSettings
from edge.core.values import Floats, Frame, Pixels
from edge.detectors.shared.picture import Picture
from edge.detectors.shots.detector import ShotDetector
from edge.detectors.shots.evidence import Evidence, evidence_in
from edge.detectors.shots.innovation import InnovationMeter
from edge.detectors.shots.likeness import is_blank
from edge.detectors.shots.moments import Moments
from edge.sources.frames import Sampler, frame_from_bgr
from tools.edited_films import RATE_HZ, Boundary, edited_film
from tools.labelled_clips import LabelledClip, read_folder

SETTINGS = DetectionSettings()
THINNING = 6  # windows with no boundary are so many that a share of them will do
REAL_WEIGHT = 4
Row = tuple[float, ...]  # the label, the weight, then the evidence


def pictures(frames: Iterable[Frame], rate_hz: float | None) -> Iterator[Picture]:
    sampler, before = Sampler(rate_hz), None
    for frame in frames:
        if sampler.wants(frame.time_s):
            yield Picture(frame, before)
            before = frame


def film(seed: int, sources: Sequence[Sequence[Pixels]]) -> tuple[Iterator[Picture], Boundary]:
    """One in four is thinned out as the daemon would."""
    images, boundary = edited_film(seed, sources)
    frames = (frame_from_bgr(image, index, index / RATE_HZ) for index, image in enumerate(images))
    return pictures(frames, SETTINGS.rate_hz if seed % 4 == 0 else None), boundary


def label_of(first: int, last: int, boundary: Boundary | None) -> bool | None:
    """None for a window that holds only a part of the boundary, or far more than it."""
    if boundary is None:
        return False
    start, end = boundary.first - 1, boundary.last + (boundary.last > boundary.first)
    covered = (min(last, end) - max(first, start)) / (end - start)
    if covered >= 0.75 and last - first <= max(2 * (end - start), end - start + 6):
        return True
    return False if covered <= 0.1 else None


def rows_of(shown: Iterator[Picture], boundary: Boundary | None) -> Iterator[Row]:
    shown, rng = (picture for picture in shown if not is_blank(picture.luma_blocks)), np.random.default_rng(0)
    if (opening := next(shown, None)) is None:
        return
    meter, moments = InnovationMeter(opening), Moments(opening)
    for picture in shown:
        moments.add(picture, meter.measure(picture))
        for window in moments.windows(SETTINGS.scene.least_change):
            first, last = (round(window.moments[end].time_s * RATE_HZ) for end in (0, -1))
            label = label_of(first, last, boundary)
            if label or (label is False and rng.integers(THINNING) == 0):
                yield (
                    label,
                    (1 if label else THINNING) * (1 if boundary else REAL_WEIGHT),
                    *evidence_in(window),
                )


def fitted(rows: Sequence[Row]) -> Evidence:
    """Logistic regression by Newton's method, with a slight ridge."""
    table = np.array(rows)
    labels, counts, evidence = table[:, 0], table[:, 1], table[:, 2:]
    weights, ridge = np.zeros(evidence.shape[1]), 0.1 * np.eye(evidence.shape[1])
    for _ in range(20):
        chance = 1 / (1 + np.exp(-np.clip(evidence @ weights, -30, 30)))
        curvature = (evidence.T * counts * chance * (1 - chance)) @ evidence + ridge
        weights -= np.linalg.solve(curvature, evidence.T @ (counts * (chance - labels)) + ridge @ weights)
    return Evidence(*(round(float(weight), 2) for weight in weights))


def outcome(shown: Iterator[Picture], boundary: Boundary) -> Counter[str]:
    detector = ShotDetector(SETTINGS, next(shown))
    found = [finding for picture in shown for finding in detector.process(picture)[0]] + detector.finish()
    hit = any(boundary.first - 5 <= finding.start_s * RATE_HZ <= boundary.last + 5 for finding in found)
    return Counter(found=int(hit), false=len(found) - hit, missed=int(not hit))


def excerpt(clip: LabelledClip) -> list[Floats]:
    start = clip.visits[0][0] if clip.visits else 0
    return [cv2.resize(frame.picture(), (320, 240)) for frame in islice(clip.frames(), start, start + 130)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--films", type=int, default=600)
    options = parser.parse_args()
    clips = [clip for folder in options.folders for clip in read_folder(folder, RATE_HZ)]
    clips = [clip for clip in clips if not clip.shots and clip.tamper_frame is None]
    halves = []
    for half in (clips[::2], clips[1::2]):
        sources = [images for images in map(excerpt, half) if min(map(np.std, images)) > 20]  # never too dark
        rows = [row for clip in half for row in rows_of(pictures(clip.frames(), SETTINGS.rate_hz), None)]
        rows += [row for seed in range(options.films // 2) for row in rows_of(*film(seed, sources))]
        halves.append((sources, rows))
    print(f"WEIGHTS = {fitted(halves[0][1] + halves[1][1])!r}", flush=True)
    counts: Counter[str] = Counter()
    for (sources, _), (_, rows) in (halves, halves[::-1]):
        with patch("edge.detectors.shots.evidence.WEIGHTS", fitted(rows)):
            for seed in range(options.films, options.films + options.films // 8):
                counts += outcome(*film(seed, sources))
    print(f"{dict(counts)}: F1 {2 * counts['found'] / (counts['found'] + counts.total()):.2f}")


if __name__ == "__main__":
    main()
