"""`edgewatch scan`: the daemon's analysis, on a file."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import click
from msgspec.structs import replace

from edge.alarms.model_file import MODEL_FILE
from edge.alarms.pipeline import Pipeline, Step
from edge.alarms.replay import DozingReplay
from edge.cli.analysis import analysed_frames, load_model, with_progress
from edge.cli.masks import clear_masks, write_mask
from edge.cli.options import PATH, config_option
from edge.cli.score_plot import ScorePlot
from edge.config.detection import LONGEST_GAP_S, DetectionSettings, DetectorName
from edge.config.labels import Label, in_order
from edge.config.settings import Settings
from edge.core.errors import InputError
from edge.core.values import Event, Frame
from edge.sources.video_file import VideoFile
from edge.system.files import state_directory

if TYPE_CHECKING:
    from edge.labels.file_labeller import FileLabeller

DETECTORS = get_args(DetectorName)


@click.command()
@click.argument("video", type=PATH)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object for each event.")
@click.option(
    "--gap", "gap_s", type=float, metavar="S", help="Evidence less than S seconds apart is one event."
)
@click.option("--masks", type=PATH, metavar="DIR", help="Write each frame's foreground as DIR/000123.png.")
@click.option("--detectors", metavar="A,B", help=f"Run only these, of {', '.join(DETECTORS)}.")
@click.option("--every-frame", is_flag=True, help="Analyse every frame, not about ten a second.")
@click.option("--doze", is_flag=True, help="Decode only keyframes while all is calm, as on a network camera.")
@click.option("--plot", "plot_path", type=PATH, metavar="FILE", help="Draw each score against its threshold.")
@click.option(
    "--model", "use_model", is_flag=True, help="Start from the saved model, and leave it unchanged."
)
@config_option
def scan(
    video: Path,
    as_json: bool,
    gap_s: float | None,
    masks: Path | None,
    detectors: str | None,
    every_frame: bool,
    doze: bool,
    plot_path: Path | None,
    use_model: bool,
    settings: Settings,
) -> None:
    """List the events in a video, as the daemon would raise them."""
    detection = _with_options(settings.detection, gap_s, detectors)
    pipeline = Pipeline(detection)
    if use_model:
        load_model(pipeline, state_directory() / MODEL_FILE)
    plot = ScorePlot(plot_path) if plot_path else None
    with VideoFile(video) as source:
        labeller = _labeller(Path(settings.labels.model)) if settings.labels.model else None
        rate_hz = None if every_frame else detection.rate_hz
        if doze:
            replay = DozingReplay(pipeline, rate_hz)
            steps, finish = with_progress(replay.steps(video), source, pipeline, "Scanning"), replay.finish
        else:
            steps, finish = analysed_frames(source, pipeline, rate_hz, "Scanning"), pipeline.finish
        events = _find_events(source, steps, finish, masks, plot, labeller)
    labels = {event.number: in_order(labeller.labels[event.number] if labeller else ()) for event in events}
    if as_json:
        for event in events:
            click.echo(
                json.dumps(
                    _record(event) | ({"labels": labels[event.number]} if settings.labels.model else {})
                )
            )
    else:
        click.echo(_table(events, labels))
    if plot:
        plot.save(events)


def _with_options(
    settings: DetectionSettings, gap_s: float | None, detectors: str | None
) -> DetectionSettings:
    if gap_s is not None:
        if not 0 <= gap_s <= LONGEST_GAP_S:
            raise InputError(f"--gap must be from 0 to {LONGEST_GAP_S} seconds, not {gap_s:g}")
        settings = replace(settings, gap_s=gap_s)
    if detectors is not None:
        names = tuple(name.strip() for name in detectors.split(","))
        if unknown := [name for name in names if name not in DETECTORS]:
            raise InputError(f"--detectors: there is no {unknown[0]!r}; choose from {', '.join(DETECTORS)}")
        settings = replace(settings, detectors=names)
    return settings


def _labeller(model: Path) -> "FileLabeller | None":
    """As in the daemon, a model that cannot be used costs no event."""
    from edge.labels.file_labeller import FileLabeller
    from edge.labels.trial import load_net

    try:
        return FileLabeller(load_net(model))
    except InputError as error:
        click.echo(f"edgewatch: {error}", err=True)
        return None


def _find_events(
    source: VideoFile,
    steps: Iterator[tuple[Frame, Step]],
    finish: Callable[[], tuple[Event, ...]],
    masks: Path | None,
    plot: ScorePlot | None,
    labeller: "FileLabeller | None",
) -> list[Event]:
    """Each event as it ended, in the order of their starts."""
    if masks:
        clear_masks(masks)
    events: list[Event] = []
    last = None
    for frame, step in steps:
        events += step.events
        if labeller:
            labeller.process(frame, step.events, step.tracks)
        if plot:
            plot.add(frame.time_s, step.scores)
        if masks and last:
            write_mask(masks, range(last[0], frame.index), last[1].mask)
        last = frame.index, step
    if masks and last:
        write_mask(masks, range(last[0], source.frames_read or source.frame_count), last[1].mask)
    ended = [event for event in (*events, *finish()) if event.phase == "end"]
    return sorted(ended, key=lambda event: (event.start_s, event.number))


def _record(event: Event) -> dict[str, Any]:
    return {
        "kind": event.kind,
        "start_s": round(event.start_s, 3),
        "raised_s": round(event.raised_s, 3),
        "end_s": round(event.end_s, 3),
        "detectors": event.detectors,
        "zones": event.zones,
        "boxes": [box.rounded() for box in event.boxes],
        "reason": event.reason,
    }


def _table(events: list[Event], labels: dict[int, tuple[Label, ...]]) -> str:
    if not events:
        return "No events."
    rows: list[tuple[str, ...]] = [("START", "RAISED", "END", "KIND", "LABELS", "DETECTORS", "ZONES")]
    for event in events:
        times = (_clock(event.start_s), _clock(event.raised_s), _clock(event.end_s))
        kind = f"{event.kind}: {event.reason}" if event.reason else event.kind
        lists = (", ".join(names) for names in (labels[event.number], event.detectors, event.zones))
        rows.append((*times, kind, *lists))
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def _clock(time_s: float) -> str:
    minutes, hundredths = divmod(round(time_s * 100), 6000)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{hundredths / 100:05.2f}"
