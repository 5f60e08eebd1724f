"""The whole settings file."""

from typing import Annotated

from msgspec import Meta

from edge.config.detection import DetectionSettings
from edge.config.forensics import ForensicsSettings
from edge.config.section import Section


class Settings(Section, frozen=True):
    name: Annotated[str, Meta(description="The camera's name.", min_length=1, max_length=64)] = "camera"
    detection: DetectionSettings = DetectionSettings()
    forensics: ForensicsSettings = ForensicsSettings()
