"""Fits in rounds. After each, the honest places that fool the network are collected, and shown more often."""

from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from edge.detectors.shared.picture import grown
from edge.forensics.passive.fills.network import Marker
from tools.fit_fills.examples import Example, Place, any_place, batch, filled_place
from tools.fit_fills.network import Network
from tools.simulator.chance import Chance

_SEARCHES = (0.2, 0.45, 0.7)  # for what fools it, as shares of the steps
_BATCH, _FILLED, _FOOLING = 20, 11, 5  # parts, of which the rest come from anywhere
_RATE, _DECAY, _WARM_UP_STEPS = 0.007, 0.1, 50
_SEARCHED_PICTURES, _MOST_FOOLING, _FOOLING_LOG_ODDS = 4, 3, -0.5  # in each example
_LARGE_FILL_BLOCKS = 80  # the blocks of a larger one count for less


def fitted_weights(examples: Sequence[Example], steps: int, seed: int = 0) -> bytes:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    chance, forged = Chance(seed), [each for each in examples if each.truth.any()]
    sample, _ = batch([filled_place(forged, chance) for _ in range(500)], chance)
    network = Network(torch.from_numpy(sample)).to(memory_format=torch.channels_last)
    optimiser, searches = _Muon(list(network.parameters())), (np.array(_SEARCHES) * steps).astype(int)
    fooling: list[Place] = []
    for step in range(steps):
        if step in searches:
            marker = Marker(network.as_onnx())
            fooling += [place for each in examples for place in _fooling_places(each, marker, chance)]
        places = [filled_place(forged, chance) for _ in range(_FILLED)]
        places += [fooling[n] for n in chance.integers(len(fooling), size=_FOOLING)] if fooling else []
        places += [any_place(examples, chance) for _ in range(_BATCH - len(places))]
        inputs, truths = map(torch.from_numpy, batch(places, chance))
        _loss(network.log_odds(inputs), truths).backward()
        optimiser.step(_RATE * min((step + 1) / _WARM_UP_STEPS, 1, 1.5 * (1 - step / steps)))
    return network.as_onnx()


def _loss(log_odds: Tensor, truths: Tensor) -> Tensor:
    shares = truths.clamp(min=0)
    worth = (_LARGE_FILL_BLOCKS / shares.sum(dim=(2, 3), keepdim=True).clamp(min=_LARGE_FILL_BLOCKS)).sqrt()
    weights = (truths >= 0) * (1 + shares * (worth - 1))
    return binary_cross_entropy_with_logits(log_odds, shares, weights, reduction="sum") / 1000


def _fooling_places(example: Example, marker: Marker, chance: Chance) -> Iterator[Place]:
    peaks = []
    for picture in chance.integers(len(example.truth), size=_SEARCHED_PICTURES):
        is_near_fill = grown(example.truth[max(picture - 2, 0) : picture + 3].any(axis=0), by=4)
        log_odds = np.where(is_near_fill, -np.inf, marker.log_odds(example.maps, picture))
        peaks.append((log_odds.max(), picture, *np.unravel_index(log_odds.argmax(), log_odds.shape)))
    for peak, *where in sorted(peaks)[-_MOST_FOOLING:]:
        if peak > _FOOLING_LOG_ODDS:
            yield Place(example, *where)


class _Muon:
    """Jordan and others' optimiser: momentum, made orthogonal for each layer. Biases are left to Adam.

    PyTorch's own takes no convolutions.
    """

    def __init__(self, parameters: list[Tensor]) -> None:
        self._layers = [(each, torch.zeros_like(each)) for each in parameters if each.numel() > 100]
        self._adam = torch.optim.Adam([each for each in parameters if each.numel() <= 100])

    @torch.no_grad()
    def step(self, rate: float) -> None:
        for weights, momentum in self._layers:
            momentum.lerp_(weights.grad, 0.05)
            direction = _orthogonal(weights.grad.lerp(momentum, 0.95).flatten(1))
            weights.mul_(1 - rate * _DECAY).sub_(direction.view(weights.shape), alpha=rate)
            weights.grad = None
        self._adam.param_groups[0]["lr"] = rate / 3
        self._adam.step()
        self._adam.zero_grad()


def _orthogonal(matrix: Tensor) -> Tensor:
    """With every singular value near 1, by their Newton-Schulz iteration."""
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(5):
        square = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * square @ square - 4.775 * square) @ matrix
    return matrix
