"""What `export` and `keep` share: how an alarm or a span of time is named, and where it is looked for."""

import logging
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import TypeVar

import click

from edge.archive.span import Subject, readings_of, span_between
from edge.cli.options import PATH
from edge.config.settings import Settings
from edge.core.errors import InputError
from edge.core.names import is_safe
from edge.recording.folder import ClipFolder

log = logging.getLogger(__name__)

MAX_WARNINGS = 20

_Command = TypeVar("_Command", bound=Callable[..., object])


def incident_options(command: _Command) -> _Command:
    start_help = 'Such as "2027-03-01 17:45": local time, unless it has a zone.'
    command = click.option("--to", "end", metavar="TIME", help="The end of that span.")(command)
    command = click.option("--from", "start", metavar="TIME", help=start_help)(command)
    command = click.option("--event", metavar="ID", help="An alarm, by its id.")(command)
    return click.argument("folder", type=PATH, required=False)(command)


def clips_folder(folder: Path | None, state: Path, settings: Settings) -> Path:
    own = ClipFolder(state, settings.recording.directory)
    if folder is None and (fault := own.fault()):
        raise InputError("; ".join(fault))
    if not (folder := folder or own.path).is_dir():
        raise InputError(f"{folder}: no such folder of clips")
    return folder


def subject_of(verb: str, event: str | None, start: str | None, end: str | None) -> Subject:
    if event and not (start or end):
        if not is_safe(event):
            raise InputError("--event must be an event's id, such as 20270301-174501-250-9f3a")
        return event
    if not (start and end) or event:
        raise InputError(f"say what to {verb}: either --event, or --from and --to")
    span = span_between(start, end)
    if len(readings_of(start) + readings_of(end)) > 2:
        log.warning(
            "the clocks changed then, so that a local time came twice or not at all. The span takes in both "
            "readings, from %s to %s; to choose one, add its offset",
            *(moment.astimezone().isoformat(" ") for moment in span),
        )
    return span


def warn_of_left_out(left_out: dict[str, str], rest: str = "") -> None:
    """Those that retention took come last, since there may be thousands."""
    ordered = sorted(left_out.items(), key=lambda item: item[1].startswith("it was deleted"))
    for clip_id, cause in islice(ordered, MAX_WARNINGS):
        log.warning("clip %s is left out: %s", clip_id, cause)
    if len(left_out) > MAX_WARNINGS:
        log.warning("%d more clips are left out%s", len(left_out) - MAX_WARNINGS, rest)
