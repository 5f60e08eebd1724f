"""Fits the weights of `tracks/evidence.py` to what tracks showed, by replaying their sums of evidence.

A logistic regression on single pictures gives the start. Gradient descent then lowers what users mind: time
in a visit without an alarm, a late alarm, and a sum that nears the threshold where there is nobody.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from edge.core.values import Floats, Ints
from edge.detectors.activity.tracks.evidence import Weights
from edge.detectors.activity.tracks.track import MOST_EVIDENCE, MOST_STEP
from edge.detectors.activity.tracks.tracker import UNSEEN_LOSS_PER_S
from tools.sightings import NONE

STIRRING_CUES = (
    "size",
    "bulk",
    "contrast",
    "sharpness",
    "hiding",
    "thinness",
    "passage",
    "clutter",
    "rivals",
)
STANDING_CUES = ("bulk", "sharpness", "hiding", "solidity", "travelled", "arrival")

_EVIDENCE_PER_LOG_ODDS = 0.9
_LATE_COST, _FALSE_COST, _PICTURE_COST = 3.0, 1.5, 250.0  # beside 1 for a whole visit without an alarm
# A ghost that is kept alarms for `absorb_s`, and no clip is long enough to show that cost. A person who is
# let go alarms again on stirring.
_STANDING_MARGIN = 1.0
_SOFTNESS = 0.2  # of the threshold, so that near misses count too
_STEPS, _STRIDE, _MOMENTUM = 60, 0.3, 0.7


@dataclass(frozen=True)
class Sightings:
    """A row for each track in each picture. `tools/sightings.py` says what the columns hold."""

    columns: dict[str, Floats]

    def __getitem__(self, name: str) -> Floats:
        return self.columns[name]

    def matrix(self, cues: tuple[str, ...]) -> Floats:
        return np.column_stack([np.ones(len(self["before"])), *(self[name] for name in cues)])

    @cached_property
    def generations(self) -> list[Ints]:
        """The rows in groups, each of which continues only rows of earlier groups."""
        depths: list[int] = []
        for before in self["before"].tolist():
            depths.append(0 if before == NONE else depths[before] + 1)
        order = np.argsort(depths, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(np.take(depths, order))) + 1)

    def best(self, group: str, scores: Floats) -> Ints:
        """The row with the highest score in each group."""
        rows = np.flatnonzero(self[group] != NONE)
        rows = rows[np.lexsort((-scores[rows], self[group][rows]))]
        return rows[np.diff(self[group][rows], prepend=NONE) != 0]


class _Examples(NamedTuple):
    cues: Floats
    is_real: Floats
    worth: Floats

    def gradient(self, weights: Floats) -> Floats:
        return self.cues.T @ (
            self.worth * (_sigmoid(self.cues @ weights / _EVIDENCE_PER_LOG_ODDS) - self.is_real)
        )

    def whitening(self) -> Floats:
        covariance = (self.cues.T * self.worth) @ self.cues / self.worth.sum()
        return np.linalg.inv(np.linalg.cholesky(covariance + 1e-4 * np.eye(len(covariance)))).T

    def regression(self) -> Floats:
        weights, whitening = np.zeros(self.cues.shape[1]), self.whitening()
        for _ in range(_STEPS):
            weights -= 2 * whitening @ whitening.T @ self.gradient(weights)
        return weights


def fitted_weights(rows: Sightings, worth: Floats) -> tuple[Weights, Weights]:
    """For things that stir, and for those that stand. A row of no `worth` is left out."""
    cues = rows.matrix(STIRRING_CUES), rows.matrix(STANDING_CUES)
    examples = (
        _examples(rows, cues[0], worth * rows["stirring"]),
        _with_ghosts(_examples(rows, cues[1], worth * (1 - rows["stirring"]) * rows["is_sure"])),
    )
    weights, whitenings = [each.regression() for each in examples], [each.whitening() for each in examples]
    velocities = [np.zeros_like(each) for each in weights]
    for step in range(_STEPS):
        stirring, standing = cues[0] @ weights[0], cues[1] @ weights[1]
        shares = rows["stirring"], 1 - rows["stirring"]
        rates = shares[0] * np.minimum(stirring, rows["fastest"]) + shares[1] * np.minimum(standing, 0)
        by_rate = _cost_gradient(rows, rates, worth)
        for part, counts in enumerate((stirring < rows["fastest"], standing < 0)):
            gradient = cues[part].T @ (by_rate * shares[part] * counts)
            gradient = whitenings[part].T @ (
                gradient + _PICTURE_COST * examples[part].gradient(weights[part])
            )
            velocities[part] += (1 - _MOMENTUM) * (gradient / np.linalg.norm(gradient) - velocities[part])
            weights[part] -= _STRIDE * (1 - step / _STEPS) * whitenings[part] @ velocities[part]
    weights[1][0] -= _STANDING_MARGIN
    return _named(STIRRING_CUES, weights[0]), _named(STANDING_CUES, weights[1])


def replayed(rows: Sightings, rates: Floats) -> Floats:
    """Each row's sum of evidence, before it is kept within its bounds."""
    steps, sums = np.minimum(rates * rows["elapsed_s"], MOST_STEP), np.zeros(len(rates) + 1)
    for generation in rows.generations:
        carried = np.clip(sums[rows["before"][generation]], 0, rows["most_carried"][generation])
        carried = np.maximum(carried - UNSEEN_LOSS_PER_S * rows["unseen_s"][generation], 0)
        sums[generation] = carried + steps[generation]
    return sums[:-1]


def _cost_gradient(rows: Sightings, rates: Floats, worth: Floats) -> Floats:
    """How the cost changes with each row's rate."""
    sums, gradient = replayed(rows, rates), np.zeros(len(rates) + 1)
    present, early, false = (rows.best(group, sums) for group in ("moment", "arrival_of", "false_track"))
    silent = _sigmoid((1 - _SOFTNESS - sums[present]) / _SOFTNESS)
    gradient[present] -= rows["visit_share"][present] * silent * (1 - silent) / _SOFTNESS
    gradient[early] -= _LATE_COST * _sigmoid((1 + _SOFTNESS - sums[early]) / _SOFTNESS)
    excess = (sums[false] - 1 + _SOFTNESS) / _SOFTNESS
    gradient[false] += (
        _FALSE_COST * _sigmoid(excess) * (sums[false] > 0) / (1 + _SOFTNESS * np.maximum(excess, 0))
    )
    gradient[:-1] *= worth
    # A full sum is given some gradient, or an alarm that is stuck could never be unlearned.
    passed_on = (sums > 0) * np.where(sums < MOST_EVIDENCE, 0.98, 0.5)
    for generation in reversed(rows.generations):
        before = rows["before"][generation]
        np.add.at(gradient, before, gradient[generation] * passed_on[before])
    return gradient[:-1] * rows["elapsed_s"]


def _examples(rows: Sightings, cues: Floats, worth: Floats) -> _Examples:
    """A visit's label does not say which blob is the visitor, so the plainest is taken."""
    real = rows.best("moment", rows["size"] + rows["travel"] + rows["hiding"] + rows["contrast"])
    false = np.flatnonzero(rows["false_track"] != NONE)
    # No long clip may outweigh the rest, and both sides count alike.
    sides = [
        worth[side] / np.sqrt(np.bincount(rows["clip"][side]))[rows["clip"][side]] for side in (real, false)
    ]
    chosen = np.concatenate([real, false])
    is_real = np.arange(len(chosen)) < len(real)
    return _Examples(cues[chosen], is_real, np.concatenate([side / side.sum() for side in sides]))


def _with_ghosts(standing: _Examples) -> _Examples:
    """Ghosts are rare in footage. Any plain thing gives one, if picture and background change places."""
    solidity = 1 + STANDING_CUES.index("solidity")
    plain = standing.is_real & (standing.cues[:, solidity] > 0.3)
    ghosts = standing.cues[plain]
    ghosts[:, solidity] *= -1
    twins = ghosts, np.zeros(len(ghosts), bool), standing.worth[plain] / 4
    return _Examples(*(np.concatenate(pair) for pair in zip(standing, twins, strict=True)))


def _sigmoid(x: Floats) -> Floats:
    return (1 + np.tanh(x / 2)) / 2


def _named(cues: tuple[str, ...], weights: Floats) -> Weights:
    return dict(zip(("bias", *cues), weights.round(2).tolist(), strict=True))
