"""`edgewatch export`."""

import logging
import tempfile
from pathlib import Path

import click

from edge.cli.options import PATH, config_option
from edge.config.settings import Settings
from edge.core.errors import InputError
from edge.core.names import is_safe
from edge.export.bundle import bundle
from edge.export.incident import Incident, incident_of
from edge.export.search import videos_during, videos_of_event
from edge.recording.folder import ClipFolder
from edge.recording.span import span_between
from edge.seal.keys import fingerprint, trusted_keys
from edge.system.files import publish_file, state_directory

log = logging.getLogger(__name__)


@click.command()
@click.argument("folder", type=PATH, required=False)
@click.option("--event", metavar="ID", help="An alarm, by its id.")
@click.option(
    "--from", "start", metavar="TIME", help='Such as "2027-03-01 17:45": local time, unless it has a zone.'
)
@click.option("--to", "end", metavar="TIME", help="The end of that span.")
@click.option("--out", type=PATH, metavar="FILE", help="By default, CAMERA-DATE-TIME.zip here.")
@config_option
def export(
    folder: Path | None,
    event: str | None,
    start: str | None,
    end: str | None,
    out: Path | None,
    settings: Settings,
) -> None:
    """Make one file of an alarm or a span of time, to hand over.

    FOLDER holds the clips: by default this camera's, or on a hub that of one camera.
    """
    state = state_directory()
    folder = folder or ClipFolder(state, settings.recording.directory).path
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder of clips")
    if event and not (start or end):
        if not is_safe(event):
            raise InputError("--event must be an event's id, such as 20270301-174501-250-9f3a")
        incident = incident_of(event, videos_of_event(event, folder, state))
    elif start and end and not event:
        span = span_between(start, end)
        incident = incident_of(span, videos_during(span, folder))
    else:
        raise InputError("say what to export: either --event, or --from and --to")
    for clip_id, cause in incident.left_out.items():
        log.warning("clip %s is left out: %s", clip_id, cause)
    exhibits, trusted = incident.exhibits, trusted_keys(state)
    if trusted and exhibits[0].public_key not in trusted:
        log.warning("the clips are signed with neither this device's key nor a pinned one")
    out = out or Path()
    out = out / f"{incident.name}.zip" if out.is_dir() else out
    _write(incident, out)
    clips = f"{len(exhibits)} clip{'s' * (len(exhibits) > 1)} from {exhibits[0].claim.start_time}"
    click.echo(f"{out}: {clips}, signed with key {fingerprint(exhibits[0].public_key)}")


def _write(incident: Incident, out: Path) -> None:
    if not out.parent.is_dir():
        raise InputError(f"{out}: cannot write the export there")
    if out.exists():
        raise InputError(f"{out} exists, and an export overwrites nothing")
    # Beside the result: on a Pi, /tmp may be memory.
    with tempfile.TemporaryDirectory(dir=out.parent, prefix=".edgewatch-export-") as scratch:
        partial = Path(scratch, "export.zip")
        with partial.open("wb") as file:
            file.writelines(bundle(incident, Path(scratch)))
        publish_file(partial, out)
