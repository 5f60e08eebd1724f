"""Finds the trails of removed objects: the model marks blocks, and then weighs each trail as a whole."""

from collections.abc import Iterator

import numpy as np

from edge.config.forensics import ForensicsSettings
from edge.core.values import Bools
from edge.forensics.edits import Edit, Span, Spot
from edge.forensics.passive.departures import Departures
from edge.forensics.passive.methods import anomalies_as_published, lasting
from edge.forensics.passive.model import Suspect
from edge.forensics.passive.trails.rules import trails_in
from edge.forensics.passive.trails.visibility import Visibility
from edge.forensics.passive.tubes import smoothed, tubes_in, widened
from edge.forensics.passive.windows import Window
from edge.stats.network import Network

_LEVELS = (0, 1)  # log-odds. The stricter parts a trail from clutter that touches it.
_MOST_TRAILS = 3  # in a window, at each level
_DETAIL = "a patch bears the marks of a fill, as where an object was removed"


def fills_in(
    window: Window, departures: Departures, marker: Network, settings: ForensicsSettings
) -> Iterator[Suspect]:
    odds = smoothed(np.stack([marker.log_odds(blocks) for blocks in departures.features()]).clip(-6, 8), 3, 1)
    smooth = smoothed(odds, 1, 3)
    weights = odds.clip(0) + 1
    trails = ((level, *tube) for level in _LEVELS for tube in tubes_in(smooth > level, weights, _MOST_TRAILS))
    for level, pictures, mask in trails:
        if lasting(mask, settings, window.rate_hz):
            inside, areas, rim = odds[pictures][mask], mask.sum(axis=(1, 2)), widened(mask, 3) & ~mask
            means, around = (departures.mean(pictures, part) for part in (mask, rim))
            features = [
                *np.log([mask.sum(), len(mask) / window.rate_hz]),
                np.log(mask.any(axis=0).sum() / areas.mean()),  # how far it travels, for its size
                areas.std() / areas.mean(),
                mask.sum() / np.count_nonzero(smooth > level),
                *np.percentile(inside, (50, 90)),
                odds[pictures][rim].sum() / (rim.sum() + 1),
                odds.mean(),
                *(
                    means[name]
                    for name in ("quieter", "louder", "detail", "shift", "kept", "own", "contrast", "edge")
                ),
                around["edge"],
                abs(means["light"]) / (means["shift"] + 0.3),  # a shadow only ever darkens
            ]
            yield Suspect("fill", _edit(window, pictures.start, mask, _DETAIL), features)


def plain_fills_in(window: Window, anomalous: Bools, settings: ForensicsSettings) -> Iterator[Edit]:
    """The model is seldom sure of a still plate or a borrowed fill. Rules find the plainest."""
    for tube, sign in trails_in(Visibility(window.blocks), anomalous):
        if lasting(tube.mask, settings, window.rate_hz):
            detail = f"a moving patch {sign} with nothing visible in it, as where an object was removed"
            yield _edit(window, tube.pictures.start, tube.mask, detail)


def published_in(window: Window, settings: ForensicsSettings) -> Iterator[Edit]:
    masks = anomalies_as_published(window.blocks, settings, window.rate_hz)
    for run in lasting(masks, settings, window.rate_hz):
        yield _edit(
            window, run.start, masks[run.start : run.stop], "a patch is anomalous by the paper's test"
        )


def _edit(window: Window, first: int, masks: Bools, detail: str) -> Edit:
    frames = window.frames
    borders = [frames[0], *((np.add(frames[1:], frames[:-1]) + 1) // 2), frames[-1] + 1]
    path = tuple(
        Spot.of(frames[number], window.times_s[number], range(borders[number], borders[number + 1]), mask)
        for number, mask in enumerate(masks, first)
        if mask.any()
    )
    return Edit("object_removed", Span(path[0].time_s, path[-1].time_s), detail, path)
