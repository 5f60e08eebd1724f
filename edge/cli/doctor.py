"""`edgewatch doctor`"""

from collections.abc import Iterable, Iterator
from pathlib import Path

import click

from edge.cli.logs import printable
from edge.cli.options import PATH
from edge.cli.overrides import overridden, override_options
from edge.config.load import load_settings
from edge.core.clock import Clock
from edge.core.errors import InputError, redact
from edge.daemon.view import View
from edge.doctor.broker import examine_broker
from edge.doctor.camera import examine_camera
from edge.doctor.clock import examine_clock
from edge.doctor.diagnosis import Diagnosis, failed, skipped
from edge.doctor.disk import examine_disk
from edge.doctor.footage import Footage
from edge.doctor.labels import examine_labels
from edge.doctor.recording import examine_recording
from edge.doctor.settings import examine_settings
from edge.doctor.view import examine_view
from edge.system.files import state_directory

_COLOURS = {"ok": "green", "skip": None, "warn": "yellow", "FAIL": "red"}


@click.command()
@override_options
@click.option("--config", type=PATH, metavar="FILE", help="The settings file.")
def doctor(config: Path | None, **options: str | None) -> int:
    """Try the settings, camera, broker, disk, recording and clock, and say how to mend each.

    Exits 1 if one fails.
    """
    has_failed = False
    for part, diagnoses in _examinations(config, options):
        for diagnosis in diagnoses:
            level = click.style(f"{diagnosis.level:4}", fg=_COLOURS[diagnosis.level])
            click.echo(f"{level}  {part:9}  {printable(redact(diagnosis.fact))}")
            if diagnosis.mend:
                click.echo(f"{'':15}  mend: {printable(diagnosis.mend)}")
            has_failed |= diagnosis.level == "FAIL"
    return int(has_failed)


def _examinations(
    config: Path | None, options: dict[str, str | None]
) -> Iterator[tuple[str, Iterable[Diagnosis]]]:
    clock, state, footage = Clock(), state_directory(), Footage()
    try:
        in_file = load_settings(config)
    except InputError as error:
        yield "settings", [failed(error, "correct the file; docs/settings.md lists every setting")]
        for part in ("camera", "broker", "disk"):
            yield part, [skipped("it depends on the settings")]
    else:
        settings = overridden(in_file, **options)
        yield "settings", examine_settings(config, in_file, settings)
        view = View(settings, state)
        yield "camera", examine_camera(view.source, state, clock, footage)
        yield "camera", examine_view(view)
        yield "broker", examine_broker(settings.mqtt, settings.name, clock)
        yield "disk", examine_disk(settings.recording, state)
        yield "labels", examine_labels(settings.labels)
    yield "recording", examine_recording(footage, clock)
    yield "clock", examine_clock(clock)
