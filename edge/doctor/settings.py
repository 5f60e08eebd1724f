"""Finds what is unwise in settings that load."""

import ipaddress
import stat
from collections.abc import Iterator
from pathlib import Path

from edge.config.secrets import password_of, split_login
from edge.config.settings import Settings, WebSettings
from edge.doctor.diagnosis import Diagnosis, failed, passed, warned
from edge.errors import InputError
from edge.mqtt.topics import Topics


def examine_settings(path: Path | None, in_file: Settings, settings: Settings) -> Iterator[Diagnosis]:
    """`settings` are those in the file, with the command line's options laid over them."""
    name = settings.name
    yield passed(f'{path or "no file"}; the camera "{name}" has the topics {Topics(name).base}/#')
    sections = in_file.source, in_file.mqtt, in_file.web
    urls = in_file.source.url, in_file.source.analysis_url, in_file.mqtt.broker
    secret_files = [Path(s.password_file) for s in sections if s.password_file]
    if path and (any(s.password for s in sections) or any(split_login(url or "")[2] for url in urls)):
        secret_files.append(path)
    for file in filter(_is_public, secret_files):
        yield warned(f"{file} holds a password, and every user can read it", f"chmod o-r {file}")
    if settings.web.enabled:
        yield from _examine_page(settings.web)


def _examine_page(settings: WebSettings) -> Iterator[Diagnosis]:
    try:
        has_password = bool(password_of(settings, "web-password"))
    except InputError as error:
        yield failed(error, "correct web.password_file; this user must be able to read it")
        return
    if not has_password and (settings.public_names or not _is_loopback(settings.host)):
        mend = "set one as docs/install.md shows under Passwords"
        yield failed("the set-up page needs a password to be served to other machines", mend)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _is_public(file: Path) -> bool:
    try:
        return bool(file.stat().st_mode & stat.S_IROTH)
    except OSError:
        return False  # the part that needs the password will say so
