"""Lays the command line's options over the settings file."""

import unicodedata
from collections.abc import Callable
from typing import Any

import click
import msgspec
from msgspec.structs import replace

from edge.config.settings import Settings
from edge.core.errors import InputError

_OPTIONS = (
    click.option("--source", help="picamera, a V4L2 device, an RTSP or HTTP URL, or a file."),
    click.option(
        "--broker", metavar="URL", help="mqtt:// or mqtts://. Without one, clips stay on this device."
    ),
    click.option("--name", help="The camera's name."),
    click.option("--web", metavar="HOST:PORT", help="Where to serve the set-up page."),
)


def override_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Gives a command the options that `overridden` takes."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def overridden(
    settings: Settings,
    source: str | None = None,
    broker: str | None = None,
    name: str | None = None,
    web: str | None = None,
) -> Settings:
    if source is not None:
        if not source:
            raise InputError("--source is empty")
        settings = replace(settings, source=replace(settings.source, url=source, analysis_url=None))
    if broker is not None:
        settings = replace(settings, mqtt=replace(settings.mqtt, broker=broker))
    if name is not None:
        settings = replace(settings, name=_checked_name(name))
    if web is not None:
        host, _, port = web.rpartition(":")
        if not (port.isdecimal() and int(port) < 65536):
            raise InputError("--web must look like 127.0.0.1:8420")
        host = host.strip("[]") or settings.web.host
        settings = replace(settings, web=replace(settings.web, enabled=True, host=host, port=int(port)))
    return settings


def _checked_name(name: str) -> str:
    try:
        if name.isprintable():
            return msgspec.convert({"name": unicodedata.normalize("NFC", name.strip())}, Settings).name
    except msgspec.ValidationError:
        pass
    raise InputError("--name must be 1 to 64 printable characters")
