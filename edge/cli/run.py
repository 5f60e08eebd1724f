"""`edgewatch run`"""

import logging
import os
from pathlib import Path

import click

from edge.cli.logs import limit_floods
from edge.cli.options import PATH
from edge.cli.overrides import overridden, override_options
from edge.config.load import load_settings
from edge.daemon.daemon import Daemon
from edge.daemon.service import Page, Service
from edge.system.files import lock_state, state_directory
from edge.system.memory import keep_heap_small
from edge.system.signals import Signals


@click.command()
@override_options
@click.option("--config", type=PATH, metavar="FILE", help="The settings file. SIGHUP reads it again.")
def run(config: Path | None, **options: str | None) -> None:
    """Watch the camera, record clips, and send them with their alarms."""
    keep_heap_small()
    limit_floods()
    signals, state = Signals(), state_directory()
    with lock_state(state):
        service = Service(lambda: overridden(load_settings(config), **options), state, _page_for)
        exit_code = service.run(signals)
    logging.shutdown()
    os._exit(exit_code)  # a camera's thread may be stuck in a driver, and picamera2's exit hook with it


def _page_for(daemon: Daemon) -> Page | None:
    if not daemon.settings.web.enabled:
        return None
    from edge.web.server import WebServer  # only now, so that it costs no memory while off

    return WebServer(daemon)
