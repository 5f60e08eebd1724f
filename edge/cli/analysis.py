"""What `scan` and `learn` both do: run the pipeline over a file."""

from collections.abc import Iterator
from pathlib import Path

import click

from edge.alarms.pipeline import Pipeline, Step
from edge.cli.progress import progress_bar
from edge.core.errors import InputError
from edge.core.values import Frame
from edge.sources.video_file import VideoFile

_MOST_PLACES_NAMED = 20


def load_model(pipeline: Pipeline, path: Path) -> None:
    try:
        pipeline.restore_model(path.read_bytes())
    except FileNotFoundError:
        raise InputError(f"there is no model at {path}; `edgewatch learn VIDEO` makes one") from None
    except InputError as error:
        raise InputError(f"{path}: {error}; `edgewatch learn --reset VIDEO` replaces it") from error


def analysed_frames(
    source: VideoFile, pipeline: Pipeline, rate_hz: float | None, label: str
) -> Iterator[tuple[Frame, Step]]:
    steps = ((frame, pipeline.process(frame)) for frame in source.frames(rate_hz))
    return with_progress(steps, source, pipeline, label)


def with_progress(
    steps: Iterator[tuple[Frame, Step]], source: VideoFile, pipeline: Pipeline, label: str
) -> Iterator[tuple[Frame, Step]]:
    with progress_bar(label) as show_progress:
        for frame, step in steps:
            if not pipeline.model_fits:
                raise InputError(
                    f"the saved model is for another shape of picture than {source.path}, or for other "
                    "codebook settings; `edgewatch learn --reset VIDEO` replaces it"
                )
            yield frame, step
            if source.duration_s:
                show_progress(frame.time_s / source.duration_s)
    report_damage(source)


def report_damage(source: VideoFile) -> None:
    if spans := source.damage:
        places = ", ".join(map(str, spans[:_MOST_PLACES_NAMED]))
        more = f" and in {len(spans) - _MOST_PLACES_NAMED} more places" * (len(spans) > _MOST_PLACES_NAMED)
        click.echo(f"{source.path}: skipped damage from {places}{more}", err=True)
