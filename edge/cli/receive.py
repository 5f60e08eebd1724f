"""`edgewatch receive`"""

import signal
from contextlib import suppress
from pathlib import Path

import click

from edge.cli.logs import limit_floods, printable
from edge.cli.options import PATH, config_option
from edge.cli.overrides import overridden
from edge.config.settings import Settings
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.core.problems import Problems
from edge.hub.keeper import Keeper
from edge.hub.receiver import Receiver
from edge.mqtt.broker import broker_from
from edge.system.files import state_directory
from edge.system.signals import Signals
from edge.system.systemd import notify
from edge.system.workers import watch_other_threads


@click.command()
@click.option("--broker", metavar="URL", help="mqtt:// or mqtts://; else mqtt.broker of the settings.")
@click.option("--out", type=PATH, metavar="DIR", required=True, help="Gets a folder for each camera.")
@click.option("--camera", "cameras", metavar="NAME", multiple=True, help="Only this camera. May be repeated.")
@config_option
def receive(broker: str | None, out: Path, cameras: tuple[str, ...], settings: Settings) -> int:
    """Collect every camera's clips, seals and events at the hub."""
    settings = overridden(settings, broker=broker)
    if not settings.mqtt.broker:
        raise InputError("name a broker, with --broker or mqtt.broker in the settings")
    clock = Clock()
    problems = Problems(clock)
    receiver = Receiver(
        broker_from(settings.mqtt), out, state_directory(), cameras, clock, problems, _announce
    )
    workers = [Keeper(settings.hub, receiver.shelves, clock, problems), receiver]
    limit_floods()
    signals, other_has_died = Signals(), watch_other_threads()

    def has_crashed() -> bool:
        return other_has_died.is_set() or any(worker.crashed for worker in workers)

    for worker in workers:
        worker.start()
    notify(READY=1)
    while not has_crashed() and signals.wait(0.5) in (None, signal.SIGHUP):
        if receiver.first_refusal:
            raise InputError(receiver.first_refusal)
        if not any(worker.hung for worker in workers):
            notify(WATCHDOG=1, STATUS=receiver.status_line())
    notify(STOPPING=1)
    for worker in workers:
        worker.stop()
    return int(has_crashed())


def _announce(line: str) -> None:
    with suppress(OSError):  # nobody may be reading, and that must not stop the storing
        click.echo(printable(line))
