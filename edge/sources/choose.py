"""From the settings to the sources that they name."""

from functools import partial
from pathlib import Path
from urllib.parse import quote, urlsplit

from edge.config.secrets import password_of, split_login
from edge.config.source import SourceSettings
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.sources.picamera import PiCameraSource
from edge.sources.playback import FileSource
from edge.sources.source import Feed
from edge.sources.stream import StreamSource, open_network, open_v4l2
from edge.sources.timeline import Timeline

_SCHEMES = ("rtsp", "rtsps", "http", "https")


def feeds_for(settings: SourceSettings, clock: Clock) -> list[Feed]:
    """Raises InputError for what can never work. Nothing is connected to yet."""
    url = settings.url
    if settings.analysis_url:
        return [
            Feed("camera", _network(url, settings, clock, analyses=False)),
            Feed("sub-stream", _network(settings.analysis_url, settings, clock, records=False)),
        ]
    if "://" in url:
        return [Feed("camera", _network(url, settings, clock))]
    if settings.picamera_number is not None:
        return [Feed("camera", PiCameraSource(settings.picamera_number, settings, clock))]
    if url.startswith(("/dev/video", "/dev/v4l/")) or Path(url).is_char_device():
        device = StreamSource(
            url, partial(open_v4l2, settings), settings.bitrate_kbps, clock, Timeline(clock)
        )
        return [Feed("camera", device)]
    if "@" in url and not Path(url).exists():  # a mistyped URL, whose password `redact` would not find
        raise InputError("the source is no file, and a URL must start with rtsp:// or http://")
    return [Feed("camera", FileSource(settings, clock))]


def _network(
    url: str, settings: SourceSettings, clock: Clock, records: bool = True, analyses: bool = True
) -> StreamSource:
    address, user, password = split_login(url)
    scheme, _, rest = address.partition("://")
    if scheme.lower() not in _SCHEMES:
        raise InputError("a camera's URL must start with rtsp://, rtsps://, http:// or https://")
    try:
        parts = urlsplit(address)
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if not host or " " in host:
        raise InputError(
            f"the camera's URL needs a host, and a port that is a number: {scheme}://host:port/path"
        )
    user, password = user or settings.username, password or password_of(settings, "source-password")
    login = f"{quote(user, safe='')}:{quote(password or '', safe='')}@" if user else ""
    # Some cameras take their password in the path, so messages leave that out too.
    label = f"{parts.scheme}://{host}" + (f":{port}" if port else "")
    connect = partial(open_network, f"{parts.scheme}://{login}{rest}", settings)
    return StreamSource(label, connect, settings.bitrate_kbps, clock, Timeline(clock), records, analyses)
