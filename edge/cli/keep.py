"""`edgewatch keep`."""

import logging
from pathlib import Path

import click

from edge.archive import search
from edge.archive.keeping import Marks, name_of
from edge.archive.places import Place, places_in
from edge.archive.span import Span, Subject
from edge.cli.incidents import clips_folder, incident_options, subject_of, warn_of_left_out
from edge.cli.logs import printable
from edge.cli.options import config_option
from edge.config.settings import Settings
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.system.files import state_directory

log = logging.getLogger(__name__)


@click.command()
@incident_options
@click.option("--release", is_flag=True, help="Let retention take it again.")
@config_option
def keep(
    folder: Path | None,
    event: str | None,
    start: str | None,
    end: str | None,
    release: bool,
    settings: Settings,
) -> None:
    """Keep an alarm or a span of time from being deleted. With neither, list what is kept.

    FOLDER holds the clips: by default this camera's, or on a hub that of one camera.
    """
    state, clock = state_directory(), Clock()
    is_named, folder = folder is not None, clips_folder(folder, state, settings)
    with places_in(folder, state) as places:
        home = _home_among(places, folder) if is_named else folder
        if not (event or start or end or release):
            marks = Marks(home)
            for mark in marks.current().values():
                if mark.time:
                    click.echo(printable(f"{_as_options(mark.subject)}  (kept since {mark.time[:10]})"))
            if marks.fault:
                log.warning("%s", marks.fault)
            return
        subject = subject_of("keep", event, start, end)
        if release:
            Marks(home).remove(subject)
            click.echo(f"{name_of(subject)} is released")
            return
        found = search.keep(subject, places, home, clock.label(clock.now_s()))
    warn_of_left_out(found.left_out)
    count, size_mb = len(found.stored), sum(stored.video.stat().st_size for stored in found.stored) / 2**20
    click.echo(
        f"{name_of(subject)} is kept: {count} clip{'s' * (count != 1)} of {size_mb:.1f} MB, "
        "and any of it that is stored later"
    )


def _home_among(places: list[Place], folder: Path) -> Path:
    homes = {place.home for place in places}
    if folder in homes:
        return folder
    if len(homes) != 1:
        raise InputError(f"{folder} has clips in {len(homes)} folders; name one camera's folder")
    return homes.pop()


def _as_options(subject: Subject) -> str:
    """As it has to be named to be released."""
    if isinstance(subject, Span):
        return "--from {} --to {}".format(*(moment.astimezone().isoformat() for moment in subject))
    return f"--event {subject}"
