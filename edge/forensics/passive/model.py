"""The networks that weigh each copy and break, in the plain numbers that tools/forgery_fit.py writes."""

import json
from functools import cache
from importlib.resources import files
from typing import Literal, NamedTuple

from edge.forensics.edits import Edit
from edge.stats.network import Network

Sign = Literal["copy", "break"]


class Suspect(NamedTuple):
    """What would be reported, and the measurements by which the model decides whether it is."""

    sign: Sign
    edit: Edit
    features: list[float]


Model = dict[str, Network]  # one network for each sign


@cache
def fitted_model() -> Model:
    numbers = json.loads((files(__package__) / "model.json").read_text())
    return {name: Network.of(net) for name, net in numbers.items()}
