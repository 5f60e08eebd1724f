"""`edgewatch export`."""

import logging
import tempfile
from pathlib import Path

import click

from edge.archive.places import Place, places_in
from edge.archive.search import Found, search
from edge.archive.span import Span, Subject
from edge.cli.incidents import clips_folder, incident_options, subject_of, warn_of_left_out
from edge.cli.options import PATH, config_option
from edge.config.settings import Settings
from edge.core.errors import InputError
from edge.export.bundle import bundle
from edge.export.incident import NOT_YET, Incident, incident_of
from edge.recording.folder import ClipFolder
from edge.seal.keys import fingerprint, trusted_keys
from edge.system.files import publish_file, state_directory

log = logging.getLogger(__name__)


@click.command()
@incident_options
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
    folder, own = clips_folder(folder, state, settings), ClipFolder(state, settings.recording.directory).path
    incident = incident_of(_found(subject_of("export", event, start, end), folder, own, state))
    warn_of_left_out(incident.left_out, ", which README.html names")
    if incident.may_grow:
        log.warning(NOT_YET)
    exhibits, trusted = incident.exhibits, trusted_keys(state)
    if trusted and exhibits[0].public_key not in trusted:
        log.warning("the clips are signed with neither this device's key nor a pinned one")
    out = out or Path()
    out = out / f"{incident.name}.zip" if out.is_dir() else out
    _write(incident, out)
    clips = f"{len(exhibits)} clip{'s' * (len(exhibits) > 1)} from {exhibits[0].claim.start_time}"
    click.echo(f"{out}: {clips}, signed with key {fingerprint(exhibits[0].public_key)}")


def _found(subject: Subject, folder: Path, own: Path, state: Path) -> Found:
    with places_in(folder, state) as places:
        found = search(subject, places)
    if isinstance(subject, Span):
        folders = {stored.folder for stored in found.stored}
        if len(homes := {place.home for place in places if place.path in folders}) > 1:
            raise InputError(
                f"{folder} has clips from then in {len(homes)} folders; name one camera's folder"
            )
        return found
    if not found.homes and own.is_dir():  # a copy of this camera's clips, which only its index can explain
        with places_in(own, state) as places:
            found = search(subject, [Place(folder, place.catalogue) for place in places[:1]])
    if not found.homes:
        raise InputError(f"{folder} has no event {subject}; --from and --to export by time")
    return found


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
