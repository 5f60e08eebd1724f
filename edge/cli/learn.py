"""`edgewatch learn`: teach the codebook what is routine."""

import math
from pathlib import Path

import click

from edge.alarms.model_file import MODEL_FILE
from edge.alarms.pipeline import Pipeline
from edge.cli.analysis import analysed_frames, load_model
from edge.cli.options import PATH, config_option
from edge.config.settings import Settings
from edge.core.errors import InputError
from edge.detectors.activity.detector import WARM_UP_S
from edge.sources.video_file import VideoFile
from edge.system.files import lock_state, state_directory, write_atomically


@click.command()
@click.argument("video", type=PATH)
@click.option("--reset", is_flag=True, help="Forget all that was learned before.")
@config_option
def learn(video: Path, reset: bool, settings: Settings) -> None:
    """Take all that happens in a video from this camera as routine, so that it no longer alarms."""
    detection, folder = settings.detection, state_directory()
    if "codebook" not in detection.detectors:
        raise InputError("learning needs `codebook` in detection.detectors")
    path, pipeline = folder / MODEL_FILE, Pipeline(detection)
    with VideoFile(video) as source, lock_state(folder):
        if path.exists() and not reset:
            load_model(pipeline, path)
        pipeline.teach(math.inf)
        steps = analysed_frames(source, pipeline, detection.rate_hz, "Learning")
        taught = sum(step.ready for _, step in steps)
        if not taught:
            raise InputError(
                f"{video} is too short: the first {WARM_UP_S:g} s only show what the view looks like"
            )
        write_atomically(path, pipeline.export_model())
    click.echo(f"Learned from {taught} frames of {video}. The model is {path}")
