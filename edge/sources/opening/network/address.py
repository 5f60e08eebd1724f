"""Where a network camera is, and who we are to it."""

from dataclasses import dataclass, field
from urllib.parse import quote, urlsplit

from edge.config.logins import split_login
from edge.config.secrets import password_of
from edge.config.source import SourceSettings
from edge.core.errors import InputError

_USUAL_PORTS = {"rtsp": 554, "rtsps": 322, "http": 80, "https": 443}


@dataclass(frozen=True)
class Address:
    scheme: str
    authority: str  # the host, with its port if one was given
    host: str
    port: int
    target: str = field(repr=False)  # path and query, in which some cameras take their password
    user: str | None = None
    password: str = field(default="", repr=False)
    ca_file: str | None = None
    setting: str = "source.url"  # where it came from

    @property
    def label(self) -> str:
        return f"{self.scheme}://{self.authority}"

    @property
    def is_tls(self) -> bool:
        return self.scheme.endswith("s")

    @property
    def url_with_login(self) -> str:
        login = f"{quote(self.user, safe='')}:{quote(self.password, safe='')}@" if self.user else ""
        return f"{self.scheme}://{login}{self.authority}{self.target}"


def address_in(settings: SourceSettings, name: str) -> Address:
    """Of the setting `url` or `analysis_url`. Raises InputError for what can never work."""
    url, user, password = split_login(getattr(settings, name))
    user, password = user or settings.username, password or password_of(settings, "source-password")
    return Address(*parts_of(url), user, password or "", settings.ca_file, f"source.{name}")


def parts_of(url: str) -> tuple[str, str, str, int, str]:
    """The first five fields of its Address."""
    scheme, _, rest = url.partition("://")
    if (scheme := scheme.lower()) not in _USUAL_PORTS:
        raise InputError("a camera's URL must start with rtsp://, rtsps://, http:// or https://")
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or "", parts.port or _USUAL_PORTS[scheme]
        host.encode("idna")
    except ValueError:
        host = ""
    if not host or " " in host or not url.isprintable():
        raise InputError(
            f"the camera's URL needs a host, and a port that is a number: {scheme}://host:port/path"
        )
    return scheme, parts.netloc.rpartition("@")[2], host, port, rest[len(parts.netloc) :]
