"""Where the video comes from."""

import re
from typing import Annotated, Literal

from msgspec import Meta

from edge.config.section import Password, PasswordFile, Section


class SourceSettings(Section, frozen=True):
    url: Annotated[
        str,
        Meta(
            description="`picamera` (`picamera:1` for a second one), a V4L2 device, an RTSP or HTTP URL, "
            "or a file.",
            min_length=1,
        ),
    ] = "picamera"
    analysis_url: Annotated[
        str | None, Meta(description="A network camera's small sub-stream. Only this is then decoded.")
    ] = None
    username: Annotated[str | None, Meta(description="The network camera's user, if not in the URL.")] = None
    password: Password = None
    password_file: PasswordFile = None
    rtsp_transport: Annotated[
        Literal["auto", "tcp", "udp"],
        Meta(description="`auto` is TCP, or else UDP, which loses packets on a weak network."),
    ] = "auto"
    ca_file: Annotated[
        str | None,
        Meta(
            description="Checks an `rtsps://` or `https://` camera against this PEM file: its own "
            "certificate, or that of the authority that signed it. Unset, nothing is checked."
        ),
    ] = None
    width: Annotated[int, Meta(description="Asked of a Pi or V4L2 camera.", ge=160, le=4096)] = 1280
    height: Annotated[int, Meta(description="Asked of a Pi or V4L2 camera.", ge=120, le=4096)] = 720
    fps: Annotated[
        int,
        Meta(description="Asked of a Pi or V4L2 camera, and up to 5 of a still picture's URL.", ge=2, le=60),
    ] = 15
    v4l2_format: Annotated[
        Literal["auto", "h264", "mjpeg", "raw"],
        Meta(description="`auto` takes the first of the others that the device offers."),
    ] = "auto"
    bitrate_kbps: Annotated[
        int,
        Meta(description="For the Pi camera, and for sources that are not H.264 or H.265.", ge=100, le=25000),
    ] = 2000
    loop: Annotated[bool, Meta(description="Play a file again and again, to try settings on it.")] = False
    upside_down: Annotated[bool, Meta(description="Turns the picture by 180 degrees.")] = False
    lens_dioptres: Annotated[
        Annotated[float, Meta(ge=0, le=32)] | None,
        Meta(description="Focus of a Pi camera with a motorised lens: 1 / metres, or 0 for far away."),
    ] = None
    view: Annotated[
        Literal["full", "cropped"] | None,
        Meta(
            description="The Pi camera sees its sensor's `full` width, or the `cropped` middle that release "
            "1.0 showed. Unset, a camera keeps the view that it had, and a new one is `full`."
        ),
    ] = None
    night_fps: Annotated[
        int, Meta(description="In the dark, the Pi camera slows to this for a brighter picture.", ge=8, le=60)
    ] = 8

    @property
    def rotation_degrees(self) -> int:
        return 180 if self.upside_down else 0

    @property
    def picamera_number(self) -> int | None:
        match = re.fullmatch(r"(?i)picamera(?::(\d))?", self.url)
        return int(match[1] or 0) if match else None

    @property
    def has_second_stream(self) -> bool:
        """Whether the frames that are analysed are other than those that are recorded."""
        return bool(self.analysis_url) or self.picamera_number is not None
