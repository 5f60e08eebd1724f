"""The whole settings file."""

import re
from typing import Annotated, Literal

from msgspec import Meta

from edge.config.detection import DetectionSettings
from edge.config.forensics import ForensicsSettings
from edge.config.section import Section

Password = Annotated[str | None, Meta(description="The password. A file or a systemd credential is safer.")]
PasswordFile = Annotated[str | None, Meta(description="A file that holds the password.")]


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
        Literal["tcp", "udp"], Meta(description="UDP loses packets on a weak network.")
    ] = "tcp"
    width: Annotated[int, Meta(description="Asked of a Pi or V4L2 camera.", ge=160, le=4096)] = 1280
    height: Annotated[int, Meta(description="Asked of a Pi or V4L2 camera.", ge=120, le=4096)] = 720
    fps: Annotated[int, Meta(description="Asked of a Pi or V4L2 camera.", ge=2, le=60)] = 15
    v4l2_format: Annotated[
        Literal["auto", "h264", "mjpeg", "raw"],
        Meta(description="`auto` takes the first of the others that the device offers."),
    ] = "auto"
    bitrate_kbps: Annotated[
        int,
        Meta(description="For the Pi camera, and for sources that are not H.264 or H.265.", ge=100, le=25000),
    ] = 2000
    loop: Annotated[bool, Meta(description="Play a file again and again, to try settings on it.")] = False
    upside_down: Annotated[bool, Meta(description="Turns the Pi camera's picture by 180 degrees.")] = False
    lens_dioptres: Annotated[
        Annotated[float, Meta(ge=0, le=32)] | None,
        Meta(description="Focus of a Pi camera with a motorised lens: 1 / metres, or 0 for far away."),
    ] = None

    @property
    def picamera_number(self) -> int | None:
        match = re.fullmatch(r"(?i)picamera(?::(\d))?", self.url)
        return int(match[1] or 0) if match else None

    @property
    def has_second_stream(self) -> bool:
        """Whether the frames that are analysed are other than those that are recorded."""
        return bool(self.analysis_url) or self.picamera_number is not None


class MqttSettings(Section, frozen=True):
    broker: Annotated[
        str | None,
        Meta(description="`mqtt://host:1883` or `mqtts://host:8883`. Without one, clips stay on the device."),
    ] = None
    username: Annotated[str | None, Meta(description="The user, if not in the URL.")] = None
    password: Password = None
    password_file: PasswordFile = None
    ca_file: Annotated[
        str | None,
        Meta(description="The authority that signed the broker's certificate, if not a public one."),
    ] = None
    certificate_file: Annotated[str | None, Meta(description="A client certificate, in PEM.")] = None
    key_file: Annotated[str | None, Meta(description="The client certificate's key, unencrypted.")] = None
    protocol: Annotated[
        Literal["auto", "5", "3.1.1"], Meta(description="`auto` tries MQTT 5, then 3.1.1.")
    ] = "auto"
    send_clips: Annotated[bool, Meta(description="If off, a clip is sent only when it is asked for.")] = True
    discovery: Annotated[bool, Meta(description="Announce the camera to Home Assistant.")] = True
    discovery_prefix: Annotated[
        str,
        Meta(description="Home Assistant's discovery prefix.", pattern=r"^[\w-]+(/[\w-]+)*\Z", max_length=64),
    ] = "homeassistant"


class RecordingSettings(Section, frozen=True):
    pre_roll_s: Annotated[float, Meta(description="Kept from before an event began.", ge=0, le=60)] = 5.0
    post_roll_s: Annotated[float, Meta(description="Kept after its last evidence.", ge=0, le=60)] = 5.0
    segment_s: Annotated[
        float, Meta(description="A long event is cut into clips this long.", ge=2, le=30)
    ] = 10.0
    ring_mb: Annotated[int, Meta(description="The most memory for video not yet on disk.", ge=1, le=48)] = 16
    directory: Annotated[
        str | None,
        Meta(
            description="An existing folder for this camera's clips, in place of `clips` in the state folder."
        ),
    ] = None
    keep_days: Annotated[
        float, Meta(description="Clips and events go after this much running time.", gt=0, le=3650)
    ] = 30.0
    max_size_mb: Annotated[int, Meta(description="Clips go when together they exceed this.", ge=1)] = 4000
    min_free_mb: Annotated[int, Meta(description="Clips go when the disk has less than this free.", ge=0)] = (
        500
    )


class CheckSettings(Section, frozen=True):
    time_limit_s: Annotated[
        float, Meta(description="A check on the device is stopped after this.", ge=1, le=3600)
    ] = 300.0
    memory_limit_mb: Annotated[int, Meta(description="Or when it needs more than this.", ge=16, le=8192)] = (
        256
    )


class WebSettings(Section, frozen=True):
    enabled: Annotated[bool, Meta(description="Serve the set-up page.")] = False
    host: Annotated[str, Meta(description="Any address but loopback needs a password.", min_length=1)] = (
        "127.0.0.1"
    )
    port: Annotated[int, Meta(description="The page's port.", ge=0, le=65535)] = 8420
    public_names: Annotated[
        tuple[str, ...],
        Meta(description="Domain names that lead to the page, such as a reverse proxy's.", max_length=16),
    ] = ()
    password: Password = None
    password_file: PasswordFile = None


class Settings(Section, frozen=True):
    name: Annotated[
        str,
        Meta(
            description="The camera's name. Topics and paths use a safe form of it.",
            min_length=1,
            max_length=64,
        ),
    ] = "camera"
    source: SourceSettings = SourceSettings()
    mqtt: MqttSettings = MqttSettings()
    detection: DetectionSettings = DetectionSettings()
    recording: RecordingSettings = RecordingSettings()
    checks: CheckSettings = CheckSettings()
    forensics: ForensicsSettings = ForensicsSettings()
    web: WebSettings = WebSettings()
