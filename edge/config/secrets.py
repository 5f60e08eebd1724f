"""Finds a password: in the settings, in a file, or among systemd's credentials."""

import os
import re
from pathlib import Path
from urllib.parse import unquote

from edge.config.mqtt import MqttSettings
from edge.config.source import SourceSettings
from edge.config.text import read_text
from edge.config.web import WebSettings
from edge.core.errors import InputError
from edge.core.names import is_loopback

# A host, with "@" only in the value of a parameter, as in camera:80/view?mail=a@b.
_ADDRESS = re.compile(r"(?:[\w.-]+|\[[^\]]+\])(?::\d{1,5})?(?:[/?][^@=]*(?:=.*)?)?")
# Or anywhere in the path, where no user could be meant, as in camera/a@b or camera.lan:80/a@b.
_PATH_WITH_AT = re.compile(r"[^:@]*/|[^:@]*\.[^:@]*:\d+/")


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


def split_login(url: str) -> tuple[str, str | None, str | None]:
    """The URL without its login, the user, and the password, which may hold an unescaped "@", "#" or "/".

    The login ends at the first "@" after which the rest reads as an address, unless the whole does.
    """
    scheme, separator, rest = url.strip().partition("://")
    if "@" not in rest or _ADDRESS.fullmatch(rest) or _PATH_WITH_AT.match(rest):
        return url.strip(), None, None
    ends = [at.start() for at in re.finditer("@", rest)]
    end = next((end for end in ends if _ADDRESS.fullmatch(rest, end + 1)), ends[-1])
    user, colon, password = rest[:end].partition(":")
    return scheme + separator + rest[end + 1 :], unquote(user), unquote(password) if colon else None


def _first_line(path: Path) -> str | None:
    text, guessed_lines = read_text(path)
    if 1 in guessed_lines:
        raise InputError(f"{path}: the password is not in UTF-8; save the file as UTF-8")
    return text.partition("\n")[0] or None
