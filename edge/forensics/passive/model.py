"""The fitted model: a few small networks, in the plain numbers that tools/forgery_fit.py writes."""

import json
from functools import cache
from importlib.resources import files
from typing import Literal, NamedTuple

import numpy as np

from edge.core.values import Floats
from edge.forensics.edits import Edit

Sign = Literal["fill", "copy", "break"]


class Suspect(NamedTuple):
    """What would be reported, and the measurements by which the model decides whether it is."""

    sign: Sign
    edit: Edit
    features: list[float]


class Network(NamedTuple):
    layers: list[Floats]  # each has a row of weights for each input, and a last row of biases

    def log_odds(self, features: Floats) -> Floats:
        for layer in self.layers[:-1]:
            features = np.maximum(features @ layer[:-1] + layer[-1], 0)
        return features @ self.layers[-1][:-1, 0] + self.layers[-1][-1, 0]


Model = dict[str, Network]  # one network for each sign, and "block", which marks the blocks of a fill


@cache
def fitted_model() -> Model:
    numbers = json.loads((files(__package__) / "model.json").read_text())
    return {name: Network([np.array(layer, np.float32) for layer in net]) for name, net in numbers.items()}
