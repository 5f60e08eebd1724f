"""A small fitted network: fully connected, with rectifiers, and one output."""

from typing import NamedTuple

import numpy as np

from edge.core.values import Floats


class Network(NamedTuple):
    layers: list[Floats]  # each has a row of weights for each input, and a last row of biases

    @classmethod
    def of(cls, numbers: list[list[list[float]]]) -> "Network":
        return cls([np.array(layer, np.float32) for layer in numbers])

    def log_odds(self, features: Floats) -> Floats:
        for layer in self.layers[:-1]:
            features = np.maximum(features @ layer[:-1] + layer[-1], 0)
        return features @ self.layers[-1][:-1, 0] + self.layers[-1][-1, 0]
