"""Options that several commands share."""

from pathlib import Path

import click

from edge.config.load import load_settings

PATH = click.Path(path_type=Path)

config_option = click.option(
    "--config",
    "settings",
    type=PATH,
    metavar="FILE",
    callback=lambda context, option, path: load_settings(path),
    help="The settings file.",
)
