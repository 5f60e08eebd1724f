"""Finds a password: in the settings, in a file, or among systemd's credentials."""

import os
from pathlib import Path

from edge.config.mqtt import MqttSettings
from edge.config.source import SourceSettings
from edge.config.text import read_text
from edge.config.web import WebSettings
from edge.core.errors import InputError
from edge.core.names import is_loopback


def password_of(section: MqttSettings | SourceSettings | WebSettings, credential: str) -> str | None:
    if section.password:
        return section.password
    if section.password_file:
        return _first_line(Path(section.password_file))
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    if folder and (Path(folder) / credential).exists():
        return _first_line(Path(folder) / credential)
    return None


def page_password(settings: WebSettings) -> str | None:
    """Raises InputError if the page could be reached from another machine without one."""
    password = password_of(settings, "web-password")
    if not password and (settings.public_names or not is_loopback(settings.host)):
        place = settings.public_names[0] if settings.public_names else settings.host
        raise InputError(f"the page needs a password to be served at {place}; set web.password_file")
    return password


def _first_line(path: Path) -> str | None:
    text, guessed_lines = read_text(path)
    if 1 in guessed_lines:
        raise InputError(f"{path}: the password is not in UTF-8; save the file as UTF-8")
    return text.partition("\n")[0] or None
