"""Fits the network that weighs a track's cues, and others that each leave some cameras out.

    python -m tools.fit_evidence WORK FOLDER ...

It plays these labelled or simulated clips, adds what their tracks showed to all that WORK holds from earlier
runs, and writes the weights into the package. The weights in use decide what the background learns, and so
which mistakes can be seen at all: run it a few times, each with fresh takes from `tools.simulator`.
"""

import json
import zlib
from pathlib import Path

import click
import numpy as np

from edge.core.errors import InputError
from edge.detectors.activity.tracks.evidence import WEIGHTS_FILE
from tools.labelled_clips import LabelledClip, read_folder
from tools.parallel import in_parallel
from tools.quiet_run import as_clip
from tools.sightings import Sightings, sightings_in
from tools.variations import VARIATIONS
from tools.weights import fitted_network

FOLDS = 3
REAL_WORTH = 3.0  # of each recording of a real clip, in simulated ones


def weights_without(camera: str, work: Path) -> Path:
    """The file of a network that has not seen this camera."""
    return work / f"without-{zlib.crc32(camera.encode()) % FOLDS}.json"


def record(clips: list[LabelledClip], work: Path) -> None:
    varied = [vary(clip) for clip in clips if not clip.is_simulated for vary in VARIATIONS.values()]
    numbered = enumerate(clips + varied, start=len(list(work.glob("*.npz"))))
    work.mkdir(parents=True, exist_ok=True)

    def save(job: tuple[int, LabelledClip]) -> None:
        number, clip = job
        rows, worth = sightings_in(clip), 1.0 if clip.is_simulated else REAL_WORTH
        columns = rows.columns | {"worth": np.full(len(rows), worth)} if rows else {}
        np.savez(work / f"{number:06}.npz", camera=clip.camera, **columns)

    in_parallel(save, numbered)


def fit(work: Path, outputs: list[Path]) -> None:
    saved = [dict(np.load(path)) for path in sorted(work.glob("*.npz"))]
    if not any("cues" in columns for columns in saved):
        raise click.UsageError(f"{work} holds no tracks to fit to; name a folder of labelled clips")
    left_out_of = [weights_without(str(columns.pop("camera")), work) for columns in saved]

    def write(output: Path) -> None:
        clips = [
            Sightings(each) for each, out in zip(saved, left_out_of, strict=True) if each and out != output
        ]
        layers = [layer.astype(float).round(4).tolist() for layer in fitted_network(clips).layers]
        output.write_text(json.dumps(layers, separators=(",", ":")) + "\n")

    in_parallel(write, outputs)


@click.command(help=__doc__)
@click.argument("work", type=click.Path(file_okay=False, path_type=Path))
@click.argument("folders", nargs=-1, type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--out", type=click.Path(dir_okay=False, path_type=Path), default=str(WEIGHTS_FILE))
@click.option("--folds/--no-folds", default=True, help="Also fit the networks that leave cameras out.")
@click.option("--quiet-seed", "quiet_seeds", multiple=True, type=int, help="Add a half hour of `quiet_run`.")
def main(work: Path, folders: tuple[Path, ...], out: Path, folds: bool, quiet_seeds: tuple[int, ...]) -> None:
    try:
        clips = [clip for folder in folders for clip in read_folder(folder) if clip.visits or clip.quiet]
        record(clips + [as_clip(0.5, seed) for seed in quiet_seeds], work)
    except InputError as error:
        raise click.UsageError(str(error)) from error
    fit(work, [out, *(work / f"without-{fold}.json" for fold in range(FOLDS * folds))])


if __name__ == "__main__":
    main()
