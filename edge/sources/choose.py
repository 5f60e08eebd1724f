"""From the settings to the sources that they name."""

from pathlib import Path

from msgspec.structs import replace

from edge.config.source import SourceSettings
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.sources.opening.picamera.source import PiCameraOrWebcam, PiCameraSource
from edge.sources.opening.v4l2 import V4l2Camera
from edge.sources.source import Feed, Source
from edge.sources.stream import FileSource, StreamSource
from edge.sources.timing.pairing import PairedSource, Pairing


def feeds_for(settings: SourceSettings, clock: Clock) -> list[Feed]:
    """Raises InputError for what can never work. Nothing is connected to yet."""
    url = settings.url
    if settings.analysis_url:
        pairing = Pairing()
        main = PairedSource(_network_source(settings, "url", clock), pairing, is_main=True)
        sub = PairedSource(_network_source(settings, "analysis_url", clock), pairing, is_main=False)
        return [Feed("camera", main), Feed("sub-stream", sub)]
    if "://" in url:
        return [Feed("camera", _network_source(settings, "url", clock))]
    if (number := settings.picamera_number) is not None:
        camera: Source = PiCameraSource(number, settings, clock)
        if ":" not in url:  # a numbered one is meant as it is named
            camera = PiCameraOrWebcam(camera, lambda device: _webcam(replace(settings, url=device), clock))
        return [Feed("camera", camera)]
    if url.startswith(("/dev/video", "/dev/v4l/")) or Path(url).is_char_device():
        return [Feed("camera", _webcam(settings, clock))]
    if "@" in url and not Path(url).exists():  # a mistyped URL, whose password `redact` would not find
        raise InputError("the source is no file, and a URL must start with rtsp:// or http://")
    return [Feed("camera", FileSource(settings, clock))]


def _webcam(settings: SourceSettings, clock: Clock) -> Source:
    return StreamSource(V4l2Camera(settings), settings, clock)


def _network_source(settings: SourceSettings, name: str, clock: Clock) -> Source:
    # Imported late, so that other cameras pay no memory for HTTP and TLS.
    from edge.sources.opening.network.address import address_in
    from edge.sources.opening.network.rtsp import RtspCamera
    from edge.sources.opening.network.tls import check_ca_file

    address = address_in(settings, name)
    if address.ca_file and not address.is_tls:
        raise InputError(f"source.ca_file needs {address.setting} to start with rtsps:// or https://")
    if address.ca_file:
        check_ca_file(address.ca_file)
    if address.scheme.startswith("rtsp"):
        return StreamSource(RtspCamera(address, settings.rtsp_transport), settings, clock)
    from edge.sources.opening.network.http import HttpCamera

    return StreamSource(HttpCamera(address, settings.fps, clock), settings, clock)
