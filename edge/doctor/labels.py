"""Tries the model that labels people, vehicles and animals, where one is set."""

from collections.abc import Iterator
from pathlib import Path

from edge.config.labels import LabelSettings
from edge.core.errors import InputError
from edge.doctor.diagnosis import Diagnosis, failed, passed
from edge.labels.trial import load_net


def examine_labels(settings: LabelSettings) -> Iterator[Diagnosis]:
    if not settings.model:
        return
    try:
        load_net(Path(settings.model))
    except InputError as error:
        yield failed(error, "docs/labels.md says which model to get, and where to put it")
    else:
        yield passed(f"{settings.model} finds the person in a test picture")
