"""Fits the network of `tracks/evidence.py` to what tracks showed, by replaying their sums of evidence.

Gradient descent lowers what users mind: time in a visit without an alarm, a late alarm, and a sum that nears
the threshold where there is nobody. A logistic loss on single pictures keeps that from going astray.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from edge.core.values import Bools, Floats
from edge.detectors.activity.tracks.cues import CUE_NAMES
from edge.detectors.activity.tracks.track import MOST_EVIDENCE, MOST_STEP
from edge.detectors.activity.tracks.tracker import UNSEEN_LOSS_PER_S
from edge.stats.network import Network
from tools.sightings import NONE, Sightings

# The network may weigh these as it likes, but never the wrong way round, as it would to tell takes apart.
SPEAKS_FOR = (
    *("fullness", "at_edge", "surprise", "contrast", "sharpness", "solidity", "strangeness", "hiding"),
    *("mismatch", "flowing", "travel", "growth", "age", "travelled", "arrival"),
)
SPEAKS_AGAINST = (
    *("thinness", "greyness", "blown", "swelling", "clutter", "restlessness", "rivals"),
    *("relit", "weather", "unrest"),
)

_HIDDEN_UNITS = (32, 16)
_EPOCHS, _BATCH_ROWS, _STRIDE, _DECAY = 50, 15_000, 0.006, 0.1
_CUE_NOISE = 0.15  # in deviations, so that the fit leans on no fine difference between drawn and real things
_DROPOUT = 0.03
# Costs, beside 1 for a whole visit without an alarm.
_LATE_COST, _FALSE_COST, _PICTURE_COST = 0.5, 16.0, 0.5
_LINGERING_COST_PER_S = 1.0
_GUESS_SHARE = 0.25  # of the cost of a picture, where it is a guess which track is the visitor
_KNOWN_FALSE_SHARE = 0.1  # of the cost, where the codebook would have kept it quiet
_SOFTNESS = 0.2  # of the threshold, so that near misses count too


def fitted_network(clips: Sequence[Sightings], seed: int = 0) -> Network:
    """Each clip needs a column `worth`."""
    rng = np.random.default_rng(seed)
    cues = np.concatenate([clip["cues"][::10] for clip in clips])
    mean, deviation = cues.mean(axis=0), cues.std(axis=0) + 0.01
    shuffled, count = rng.permutation(len(clips)), max(sum(map(len, clips)) // _BATCH_ROWS, 1)
    batches = [
        Sightings.joined([clips[n] for n in part]) for part in np.array_split(shuffled, count) if len(part)
    ]
    noise = _CUE_NOISE * rng.standard_normal((2 * max(map(len, batches)), len(mean)), np.float32)
    layers = [
        np.float32(rng.normal(0, inputs**-0.5, (inputs + 1, outputs)))
        for inputs, outputs in itertools.pairwise((len(mean), *_HIDDEN_UNITS, 1))
    ]
    adam, steps = _Adam(layers), _EPOCHS * len(batches)
    for step, batch in enumerate(rng.integers(len(batches), size=steps)):
        rows, first = batches[batch], rng.integers(len(noise) // 2)
        inputs = (rows["cues"] - mean) / deviation + noise[first : first + len(rows)]
        adam.step(_gradients(layers, _dropped_out(inputs, rows, rng), rows), _STRIDE * (1 - step / steps))
        _keep_monotone(layers)
    layers[0][:-1] /= deviation[:, None]
    layers[0][-1] -= mean @ layers[0][:-1]
    return Network(layers)


def _dropped_out(inputs: Floats, rows: Sightings, rng: np.random.Generator) -> Floats:
    """Each track lacks a few cues for all its life, so that no one cue can become the answer."""
    kept = rng.random((rows["track"].max() + 1, len(CUE_NAMES)), np.float32) >= _DROPOUT
    return inputs * np.tile(kept / np.float32(1 - _DROPOUT), 2)[rows["track"]]


def _keep_monotone(layers: list[Floats]) -> None:
    """Every other unit speaks for a thing, and the rest against. A weight that would do otherwise is zero."""
    signs = np.tile([(name in SPEAKS_FOR) - (name in SPEAKS_AGAINST) for name in CUE_NAMES], 2)
    for layer in layers:
        units = 1 - 2 * (np.arange(layer.shape[1]) % 2)
        layer[:-1] *= layer[:-1] * np.outer(signs, units) >= 0
        signs = units


def replayed(rows: Sightings, rates: Floats) -> Floats:
    """Each row's sum of evidence, before it is kept within its bounds."""
    steps = np.minimum(np.minimum(rates, rows["fastest"]) * rows["elapsed_s"], MOST_STEP)
    sums, lost = np.zeros(len(rates) + 1), UNSEEN_LOSS_PER_S * rows["unseen_s"]
    for generation in rows.generations:
        carried = np.minimum(sums[rows["before"][generation]], rows["most_carried"][generation])
        sums[generation] = np.maximum(carried - lost[generation], 0) + steps[generation]
    return sums[:-1]


def _gradients(layers: list[Floats], inputs: Floats, rows: Sightings) -> list[Floats]:
    values = [inputs]
    for layer in layers[:-1]:
        values.append(np.maximum(values[-1] @ layer[:-1] + layer[-1], 0))
    rates = values[-1] @ layers[-1][:-1, 0] + layers[-1][-1, 0]
    sums = replayed(rows, rates)
    by_output = np.float32(_by_sums(rows, rates, sums) + _by_pictures(rows, rates, sums))[:, None]
    gradients = []
    for layer, value in zip(layers[::-1], values[::-1], strict=True):
        gradients.append(np.vstack([value.T @ by_output, by_output.sum(axis=0)]))
        by_output = by_output @ layer[:-1].T * (value > 0) if value is not inputs else None
    return gradients[::-1]


def _by_sums(rows: Sightings, rates: Floats, sums: Floats) -> Floats:
    """How the cost of the alarms changes with each row's rate."""
    gradient = np.zeros(len(rates) + 1)
    present, early = rows.best("moment", sums), rows.best("visit", sums, among=rows["is_early"])
    gradient[present] -= rows["visit_share"][present] * _slope(sums[present])
    for chosen, cost in ((early, _LATE_COST), (rows.best("visit", sums), 1)):
        gradient[chosen] -= cost * _sigmoid((1 + _SOFTNESS - sums[chosen]) / _SOFTNESS)
    gradient[:-1] *= _plainness(rows)
    for among, share in ((rows["is_novel"], 1), (~rows["is_novel"], _KNOWN_FALSE_SHARE)):
        false = rows.best("track", sums, among=rows["is_quiet"] & among & (sums > 0))
        gradient[false] += share * _FALSE_COST * _sigmoid((sums[false] - 1 + _SOFTNESS) / _SOFTNESS)
    gradient[:-1] += _LINGERING_COST_PER_S * rows["elapsed_s"] * (rows["is_false"] & _is_real(rows, sums))
    gradient[:-1] *= rows["worth"]
    # A full sum is given some gradient, or an alarm that is stuck could never be unlearned.
    passed_on = (sums > 0) * np.where(sums < MOST_EVIDENCE, 0.98, 0.5)
    for generation in reversed(rows.generations):
        before = rows["before"][generation]
        np.add.at(gradient, before, gradient[generation] * passed_on[before])
    # A rate beyond the fastest can still be too high.
    return gradient[:-1] * rows["elapsed_s"] * ((rates < rows["fastest"]) | (gradient[:-1] > 0))


def _plainness(rows: Sightings) -> Floats:
    """To miss a near visitor is worse than to miss a speck."""
    return np.interp(rows["cues"][:, CUE_NAMES.index("size")], np.log([100, 1000]), (1, 2.5))


def _is_real(rows: Sightings, sums: Floats) -> Bools:
    """From when the sum reaches 1 until it has run out, which may be after the visitor has gone."""
    is_real = np.append(sums >= 1, False)
    for generation in rows.generations:
        is_real[generation] |= is_real[rows["before"][generation]] & (sums[generation] > 0)
    return is_real[:-1]


def _by_pictures(rows: Sightings, rates: Floats, sums: Floats) -> Floats:
    """The same for single pictures. Without masks, the visitor is taken to be the likeliest track."""
    is_visitor = rows["is_visitor"].copy()
    is_unmasked = ~rows["is_staged"] & (rows["visit"] != NONE)
    is_visitor[rows.best("moment", sums + rates / 10, among=is_unmasked)] = True
    errors = _sigmoid(rates) * (is_visitor | rows["is_false"]) - is_visitor
    errors[is_visitor] *= _plainness(rows)[is_visitor]
    errors[is_visitor & ~rows["is_staged"]] *= _GUESS_SHARE
    return _PICTURE_COST * rows["worth"] * rows["elapsed_s"] * errors


class _Adam:
    """Kingma and Ba's method, with Loshchilov and Hutter's decay of the weights."""

    def __init__(self, layers: list[Floats]) -> None:
        self._layers, self._steps = layers, 0
        self._moments = [np.zeros((2, *layer.shape), np.float32) for layer in layers]

    def step(self, gradients: list[Floats], stride: float) -> None:
        self._steps += 1
        for layer, (mean, square), gradient in zip(self._layers, self._moments, gradients, strict=True):
            mean += max(0.1, 1 / self._steps) * (gradient - mean)
            square += max(0.01, 1 / self._steps) * (gradient**2 - square)
            layer[:-1] *= 1 - stride * _DECAY
            layer -= stride * mean / (np.sqrt(square) + 1e-8)


def _slope(sums: Floats) -> Floats:
    silent = _sigmoid((1 - _SOFTNESS - sums) / _SOFTNESS)
    return silent * (1 - silent) / _SOFTNESS


def _sigmoid(x: Floats) -> Floats:
    return (1 + np.tanh(x / 2)) / 2
