"""Fits the weights of the activity detector, and scores each camera with weights fitted without it.

    python -m tools.fit_evidence FOLDER ...

It learns from the labelled clips, and from takes staged over their quiet spans. The weights in use decide
what the background learns, so after a change of the cues, put the new ones in `evidence.py` and run it again.
"""

from pathlib import Path
from unittest.mock import patch

import click
import numpy as np

from edge.config.detection import DetectionSettings
from edge.core.errors import InputError
from edge.detectors.activity.tracks import evidence
from tools.contenders import GAP_S, Edgewatch
from tools.evaluate import Record, play, report
from tools.labelled_clips import LabelledClip, read_folder
from tools.sightings import Recording, sightings_in, table_of
from tools.staging import staged_clips
from tools.weights import Sightings, fitted_weights

REAL_WORTH = 3.0  # of each recording of a real clip, in staged ones


def recorded(clips: list[LabelledClip], takes: int) -> list[Recording]:
    real = [(clip, sightings_in(clip, lenient)) for clip in clips for lenient in (False, True)]
    staged = enumerate(staged_clips(clips, takes))
    return real + [(take, sightings_in(take, lenient=number % 3 == 0)) for number, take in staged]


def fit_and_score(real: list[LabelledClip], recordings: list[Recording]) -> None:
    clips, rows = [clip for clip, _ in recordings], Sightings(table_of(recordings))
    worth = np.array([1.0 if clip.true_boxes else REAL_WORTH for clip in clips])[rows["clip"]]
    click.echo("STIRRING = {}\nSTANDING = {}".format(*fitted_weights(rows, worth)))
    cameras, records = np.array([clip.camera for clip in clips])[rows["clip"]], {"left out": Record()}
    for camera in dict.fromkeys(clip.camera for clip in real):
        stirring, standing = fitted_weights(rows, worth * (cameras != camera))
        with patch.multiple(evidence, STIRRING=stirring, STANDING=standing):
            for clip in (clip for clip in real if clip.camera == camera):
                play(clip, {"left out": Edgewatch(DetectionSettings(gap_s=GAP_S))}, records)
    report(records)


@click.command(help=__doc__)
@click.argument(
    "folders", nargs=-1, required=True, type=click.Path(exists=True, file_okay=False, path_type=Path)
)
@click.option(
    "--takes", type=click.IntRange(min=30), default=200, show_default=True, help="How many to stage."
)
def main(folders: tuple[Path, ...], takes: int) -> None:
    try:
        clips = [clip for folder in folders for clip in read_folder(folder) if clip.visits or clip.quiet]
        fit_and_score(clips, recorded(clips, takes))
    except InputError as error:
        raise click.UsageError(str(error)) from error


if __name__ == "__main__":
    main()
