"""The whole settings file."""

from typing import Annotated

from msgspec import Meta

from edge.config.detection import DetectionSettings
from edge.config.forensics import ForensicsSettings
from edge.config.hub import HubSettings
from edge.config.labels import LabelSettings
from edge.config.mqtt import MqttSettings
from edge.config.recording import RecordingSettings
from edge.config.section import Section
from edge.config.source import SourceSettings
from edge.config.web import WebSettings


class CheckSettings(Section, frozen=True):
    time_limit_s: Annotated[
        float, Meta(description="A check on the device is stopped after this.", ge=1, le=3600)
    ] = 300.0
    memory_limit_mb: Annotated[int, Meta(description="Or when it needs more than this.", ge=16, le=8192)] = (
        256
    )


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
    labels: LabelSettings = LabelSettings()
    recording: RecordingSettings = RecordingSettings()
    checks: CheckSettings = CheckSettings()
    forensics: ForensicsSettings = ForensicsSettings()
    web: WebSettings = WebSettings()
    hub: HubSettings = HubSettings()
