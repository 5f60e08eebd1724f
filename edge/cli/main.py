"""The `edgewatch` command."""

import importlib
import io
import sys

import click

from edge import __version__
from edge.cli.logs import start_logging
from edge.core.errors import InputError, redact

COMMANDS = ("demo", "run", "receive", "scan", "learn", "seal", "check", "audit", "export", "keep", "doctor")
EXIT_BAD_INPUT = 2


class LazyCommands(click.Group):
    """Imports only the command that is asked for, so the daemon carries no code of the others."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return getattr(importlib.import_module(f"edge.cli.{cmd_name}"), cmd_name)


@click.group(cls=LazyCommands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="edgewatch")
def edgewatch() -> None:
    """Watch a fixed camera, send alarms and sealed clips over MQTT, and check clips for forgery."""


def main() -> None:
    if len(sys.argv) == 1:
        sys.argv.append("--help")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name with an accent must not crash an ASCII terminal
        sys.stdout.reconfigure(errors="backslashreplace")
    start_logging()
    try:
        sys.exit(edgewatch(prog_name="edgewatch", standalone_mode=False))
    except click.ClickException as error:
        _refuse(error.format_message())
    except InputError as error:
        _refuse(str(error))
    except OSError as error:
        _refuse(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except click.Abort:
        sys.exit(130)


def _refuse(cause: str) -> None:
    click.echo(f"edgewatch: {' '.join(redact(cause).splitlines())}", err=True)
    sys.exit(EXIT_BAD_INPUT)
