"""Finds what is unwise in settings that load."""

import stat
from collections.abc import Iterator
from pathlib import Path

from edge.config.logins import split_login
from edge.config.secrets import page_password
from edge.config.settings import Settings
from edge.core.errors import InputError
from edge.doctor.diagnosis import Diagnosis, failed, passed, warned
from edge.mqtt.topics import Topics


def examine_settings(path: Path | None, in_file: Settings, settings: Settings) -> Iterator[Diagnosis]:
    """`settings` are those in the file, with the command line's options laid over them."""
    name = settings.name
    yield passed(f'{path or "no file"}; the camera "{name}" has the topics {Topics(name).base}/#')
    sections = in_file.source, in_file.mqtt, in_file.web
    urls = in_file.source.url, in_file.source.analysis_url, in_file.mqtt.broker
    secret_files = [Path(s.password_file) for s in sections if s.password_file]
    if path and (any(s.password for s in sections) or any(map(_has_password, urls))):
        secret_files.append(path)
    for file in filter(_is_public, secret_files):
        yield warned(f"{file} holds a password, and every user can read it", f"chmod o-r {file}")
    if settings.web.enabled:
        try:
            page_password(settings.web)
        except InputError as error:
            yield failed(
                error, "give the page a password that this user can read: docs/install.md, Passwords"
            )


def _has_password(url: str | None) -> bool:
    try:
        return bool(split_login(url or "")[2])
    except InputError:  # which the camera's part reports
        return True


def _is_public(file: Path) -> bool:
    try:
        return bool(file.stat().st_mode & stat.S_IROTH)
    except OSError:
        return False  # the part that needs the password will say so
