"""Telling people, vehicles and animals apart."""

from collections.abc import Container
from typing import Annotated, Literal, get_args

from msgspec import Meta

from edge.config.section import Section

Label = Literal["person", "vehicle", "animal"]
LABELS: tuple[Label, ...] = get_args(Label)


def in_order(labels: Container[Label]) -> tuple[Label, ...]:
    return tuple(label for label in LABELS if label in labels)


class LabelSettings(Section, frozen=True):
    model: Annotated[str | None, Meta(description="YOLOX-Nano as an ONNX file. Without it, no labels.")] = (
        None
    )
    cpu_share: Annotated[
        float, Meta(description="The most of one core that the model takes in a busy view.", ge=0.02, le=1)
    ] = 0.2
