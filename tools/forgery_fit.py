"""Fits the networks that weigh copies and breaks, to the videos that tools/forgery_training.py made.

    python -m tools.forgery_fit COPIES [--out edge/forensics/passive/model.json] [--trials FOLDER]

It first fits once for each camera with that camera left out, calibrates on the results and prints them, and
then fits to all. Each FOLDER/CAMERA/VIDEO takes no part in any fit, and is judged by the model that never saw
that camera. Measurements are kept in COPIES/measured: delete that after changing what is measured.
"""

import argparse
import itertools
import json
import pickle
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import get_args

import cv2
import numpy as np

from edge.config.forensics import ForensicsSettings
from edge.forensics.edits import masks_of
from edge.forensics.grids import Grids
from edge.forensics.passive.analysis import Analysis
from edge.forensics.passive.model import Sign
from edge.forensics.passive.motion import Motion
from edge.forensics.passive.verdict import verdict_on
from edge.forensics.quick_grid import quick_grid
from edge.seal.samples import Sample
from edge.sources.video_file import Decoded, VideoFile
from tools.forgery_cases import OBJECT
from tools.forgery_networks import calibrated, calibration, fitted, sigmoid

SETTINGS = ForensicsSettings()
JUDGE = {"hidden": (24,), "steps": 400, "decay": 6e-3, "jitter": 0.5, "objecting": True}
NEAR_S = 0.5


def measure(video, first=0, stop=None):
    with VideoFile(video) as file, Analysis(SETTINGS) as analysis:

        def samples():
            for number, (_, time_s, frame) in enumerate(itertools.islice(file.decoded(), first, stop)):
                decoded = Decoded(number, time_s - first / file.rate_hz, frame)
                analysis.add(decoded, 0)
                yield Sample(decoded.time_s, 0, quick_grid(decoded, 0))

        with Grids(samples()) as grids:
            return analysis.evidence(grids, Motion(grids))


class Copy:
    """One video, what was done to it, and what was measured in it."""

    def __init__(self, folder, facts):
        self.facts, self.camera, self.edit = facts, facts["camera"], facts["edit"]
        self.video = folder / facts["video"]
        kept = folder / "measured" / f"{self.camera}.{self.video.stem}"
        if not kept.exists():
            evidence = measure(self.video, *facts.get("frames", ()))
            kept.write_bytes(pickle.dumps(replace(evidence, fills=[])))
        self.evidence = pickle.loads(kept.read_bytes())

    def truth(self):
        """A function that gives the true mask at a time, in a shape."""
        masks = np.load(self.video.with_suffix(".npz"))["truth"]

        def at(time_s, shape):
            mask = masks[min(int(time_s * self.facts["rate_hz"] + 0.01), len(masks) - 1)]
            return cv2.resize(mask, shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)

        return at

    def label(self, suspect):
        """Whether a suspect is the edit. None where that is unclear, or it is a side effect of another."""
        sign, edit, _ = suspect
        if self.edit == "honest":
            return False
        spans_s = np.divide(self.facts.get("spans", []), self.facts["rate_hz"])
        if sign == "copy":
            if "source" not in self.facts:
                return None if self.edit == "frozen" else False
            lag_s = abs(spans_s[0, 0] - self.facts["source"] / self.facts["rate_hz"])
            is_right = abs(abs(edit.span.start_s - edit.source_s) - lag_s) < 0.05
            return (is_right and bool(edit.source_box) == any(self.facts["shift"])) or None
        if self.edit in ("deleted", "frozen", "looped"):
            if np.abs(spans_s - edit.span.end_s).min() < 1.2 / self.facts["rate_hz"]:
                return (edit.kind == "frames_frozen") == (self.edit == "frozen") or None
            return None if np.abs(spans_s.reshape(-1, 1) - edit.span).min() < NEAR_S else False
        return None

    def pixel_f1(self, outcome):
        with VideoFile(self.video) as file:
            rate_hz, count = file.rate_hz, file.frame_count
        truth, found, (hits, wrong, wanted) = self.truth(), dict(masks_of(outcome.edits)), (0, 0, 0)
        for frame in range(0, count, 3):
            mask = truth(frame / rate_hz, (120, 160))
            wanted += (mask == OBJECT).sum()
            if frame in found:
                marked = mask[cv2.resize(found[frame].view(np.uint8), (160, 120)) > 0]
                hits, wrong = hits + (marked == OBJECT).sum(), wrong + (marked == 0).sum()
        return 2 * hits / max(hits + wrong + wanted, 1)


def left_out(examples, folds):
    """A network for each camera that never saw it, and under None one that saw all."""
    networks = {}
    for fold in [*folds, [None]]:
        rows = np.vstack([rows for camera, rows in examples if camera not in fold])
        networks |= dict.fromkeys(fold, fitted(rows[:, :-1], rows[:, -1], **JUDGE))
    return networks


def judges(sign, copies, folds):
    examples = [
        (copy.camera, np.array([[*suspect.features, label]], np.float32))
        for copy in copies
        for suspect in copy.evidence.suspects
        if suspect.sign == sign and (label := copy.label(suspect)) is not None
    ]
    networks = left_out(examples, folds)
    log_odds = np.concatenate([networks[camera].log_odds(row[:, :-1]) for camera, row in examples])
    labels = np.array([row[0, -1] for _, row in examples])
    scale, offset = calibration(log_odds, labels)
    bands = np.digitize(sigmoid(scale * log_odds + offset), (0.1, 0.5, 0.9, 0.97))
    right = (f"{labels[bands == band].sum():.0f} of {(bands == band).sum()}" for band in range(5))
    print(f"{sign}: true among suspects given under 0.1, 0.5, 0.9, 0.97, and more: {', '.join(right)}")
    return {camera: calibrated(network, scale, offset) for camera, network in networks.items()}


def report(copies, models):
    found, pixels = defaultdict(lambda: defaultdict(list)), defaultdict(list)
    for copy in copies:
        outcome = verdict_on(copy.evidence, models[copy.camera])
        for column in (copy.facts["quality"], *["large"] * (max(copy.facts.get("size", [0])) >= 1280)):
            found[copy.edit][column].append(outcome.verdict)
        if copy.edit == "honest" and outcome.edits:
            print(f"accused: {copy.video.name}, {copy.facts.get('decoys')}: {outcome.summary}")
        if copy.edit in ("moment", "place"):
            pixels[copy.edit].append(copy.pixel_f1(outcome) if outcome.edits else 0)
    for edit, columns in found.items():
        cells = [f"{name} {each.count('forged')} of {len(each)}" for name, each in sorted(columns.items())]
        unsure = sum(each.count("inconclusive") for name, each in columns.items() if name != "large")
        f1 = f"; pixel F1 {np.mean(pixels[edit]):.2f}" if edit in pixels else ""
        print(f"{edit}: forged {', '.join(cells)}; inconclusive {unsure}{f1}")


def write(path, model):
    """Five digits, and a row to a line."""

    def listed(layer):
        return ",\n".join(json.dumps([float(f"{weight:.5g}") for weight in row]) for row in layer)

    parts = (
        f'"{name}": [[\n' + "\n], [\n".join(map(listed, net.layers)) + "\n]]" for name, net in model.items()
    )
    path.write_text("{\n" + ",\n".join(parts) + "\n}\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("copies", type=Path)
    parser.add_argument("--out", type=Path, help="where to write the model that was fitted to all cameras")
    parser.add_argument("--trials", type=Path, help="other videos to judge, in a folder for each camera")
    parser.add_argument("--folds", type=int, help="leave cameras out in this many groups, which is quicker")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    folder = arguments.copies
    (folder / "measured").mkdir(exist_ok=True)
    copies = [
        Copy(folder, facts)
        for path in sorted(folder.glob("*.json"))
        for facts in json.loads(path.read_text())
    ]
    cameras = sorted({copy.camera for copy in copies})
    count = arguments.folds or len(cameras)
    folds = [cameras[first::count] for first in range(count)]

    networks = {sign: judges(sign, copies, folds) for sign in get_args(Sign)}
    models = {camera: {sign: each[camera] for sign, each in networks.items()} for camera in [*cameras, None]}
    for camera in cameras:
        write(folder / "measured" / f"without-{camera}.json", models[camera])
    report(copies, models)
    for video in sorted(arguments.trials.resolve().glob("*/*")) if arguments.trials else ():
        trial = Copy(folder, {"video": video, "camera": video.parent.name, "edit": "unknown"})
        model = models.get(trial.camera, models[None])
        outcome = verdict_on(trial.evidence, model)
        print(f"{trial.camera}/{video.name}: {outcome.verdict}: {outcome.summary}")
    if arguments.out:
        write(arguments.out, models[None])


if __name__ == "__main__":
    main()
