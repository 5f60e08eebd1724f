"""Times `edgewatch check --archive` on a folder of 1,000 clips, and measures its peak memory.

    python -m tools.bench_archive [--keep FOLDER] [--clips 1000]

The copy is 10 s of 720p. The other clips are 30 s long, and all show its view with some other walker, so none
can be passed over at a glance. They are seals alone, as a search opens no video but the one that it finds.
Times are CPU seconds of whole processes. Exits with 1 if the clip is not found or a limit is passed.
"""

import argparse
import json
import os
import sys
import tempfile
from pathlib import Path

import numpy as np

from edge.demo.scene import filmed, hallway, with_walker
from edge.seal.format import Claim, sign
from edge.seal.grid import grid_of
from edge.seal.keys import device_key
from edge.seal.samples import pack
from edge.sources.frames import frame_from_bgr
from tools.bench_forensics import CLIP_S, DECODE, EDGEWATCH, RATE_HZ, SIZE, film, run

MOST_S, MOST_MEMORY_MB = 60, 250
COPY_S, SAMPLES_HZ, WALKS = 10, 10, 20


def walk(view, rng):
    """The packed grids of one clip."""
    places = np.linspace(*rng.permutation(rng.uniform((-1, 1.1), (-0.1, 2))), CLIP_S * SAMPLES_HZ)
    height, feet_y = rng.uniform(0.3, 0.6), rng.uniform(0.75, 0.95)
    pictures = (filmed(with_walker(view, x, height, feet_y), rng) for x in places)
    return pack((n / SAMPLES_HZ, grid_of(frame_from_bgr(each, n, 0))) for n, each in enumerate(pictures))


def fill(archive, clips, key):
    view, rng = hallway(*SIZE)[::8, ::8], np.random.default_rng(0)
    walks = [walk(view, rng) for _ in range(WALKS)]
    for number in range(1, clips):
        facts = (CLIP_S, number, None, f"{number:064x}", *SIZE, RATE_HZ, False)
        claim = Claim("hall", str(number), "2026-01-01T00:00:00Z", *facts)
        (archive / f"{number:05}.seal").write_bytes(sign(claim, walks[number % WALKS], key))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the archive for the next run")
    parser.add_argument("--clips", type=int, default=1000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        os.environ["STATE_DIRECTORY"] = str(folder / "state")
        archive, copy = folder / f"archive-{arguments.clips}", folder / "copy.mp4"
        if not (archive / "wanted.seal").exists():
            archive.mkdir(parents=True, exist_ok=True)
            fill(archive, arguments.clips, device_key(folder / "state"))
            for seed, path in enumerate((archive / "wanted.mp4", copy)):
                film(path, True, seed, COPY_S)
            run(*EDGEWATCH, "seal", archive / "wanted.mp4")
        decoding = run(sys.executable, "-c", DECODE, copy)
        check = run(*EDGEWATCH, "check", copy, "--archive", archive, "--json")
    told = json.loads(check.output)
    found = [clip["clip_id"] for clip in told.get("clips", ())]
    print(
        f"{arguments.clips} clips: {check.cpu_s:.1f} s, {check.cpu_s / decoding.cpu_s:.0f} times decoding "
        f"the copy, {check.memory_mb:.0f} MB, {told['verdict']} with {found}"
    )
    in_limits = check.cpu_s < MOST_S * max(arguments.clips / 1000, 1) and check.memory_mb < MOST_MEMORY_MB
    return int(not (in_limits and (told["verdict"], found) == ("consistent", ["wanted"])))


if __name__ == "__main__":
    sys.exit(main())
