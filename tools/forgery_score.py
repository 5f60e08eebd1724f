"""Scores the sealed check on the copies that tools/forgery_cases.py made.

python -m tools.forgery_score CASES
"""

import argparse
import json
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import cv2
import numpy as np

from edge.config.forensics import ForensicsSettings
from edge.forensics.check import check_video
from edge.forensics.edits import masks_of
from edge.seal.format import Claim, sign
from edge.seal.grid import grid_of
from edge.seal.keys import device_key, trusted_keys
from edge.seal.samples import pack
from edge.sources.video_file import VideoFile
from edge.system.files import sha256_of
from tools.forgery_cases import OBJECT


def seal_of(original, grids, scratch):
    """As the daemon would seal `original`, had it analysed `grids`."""
    path = scratch / f"{grids.stem}.seal"
    if not path.exists():
        with VideoFile(original) as clip, VideoFile(grids) as analysed:
            facts = (clip.width, clip.height, clip.rate_hz, grids != original)
            claim = Claim("camera", "clip", "", clip.duration_s, 0, None, sha256_of(original), *facts)
            samples = ((frame.time_s, grid_of(frame)) for frame in analysed.frames(10))
            path.write_bytes(sign(claim, pack(samples), device_key(scratch)))
    return path


def pixel_f1(outcome, truth):
    found = np.zeros(truth.shape, bool)
    for frame, mask in masks_of(outcome.edits):
        found[frame] = cv2.resize(
            mask.view(np.uint8), truth.shape[:0:-1], interpolation=cv2.INTER_NEAREST_EXACT
        )
    hits, wrong = (found & (truth == OBJECT)).sum(), (found & (truth == 0)).sum()
    return 2 * hits / max(hits + wrong + (truth == OBJECT).sum(), 1)


def score(folder, scratch):
    verdicts, pixels = defaultdict(Counter), defaultdict(list)
    for case in (case for path in sorted(folder.glob("*.json")) for case in json.loads(path.read_text())):
        video, edit = folder / case["video"], case["edit"]
        seal = seal_of(folder / case["original"], folder / case["grids"], scratch)
        outcome = check_video(video, seal, trusted_keys(scratch), ForensicsSettings())
        verdicts[edit][outcome.verdict] += 1
        if video.with_suffix(".npz").exists():
            pixels[edit].append(pixel_f1(outcome, np.load(video.with_suffix(".npz"))["truth"]))
        if outcome.verdict != ("consistent" if edit == "none" else "forged"):
            print(f"  wrong: {video.name}: {outcome.summary}", flush=True)
    for edit, counts in verdicts.items():
        f1 = f"; pixel F1 {np.mean(pixels[edit]):.2f}" if pixels[edit] else ""
        print(f"  {edit}: {', '.join(f'{count} {verdict}' for verdict, count in counts.most_common())}{f1}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", type=Path)
    with tempfile.TemporaryDirectory() as scratch:
        score(parser.parse_args().cases, Path(scratch))


if __name__ == "__main__":
    main()
