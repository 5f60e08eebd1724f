"""Whether one picture gave way to another across a window, or only moved or was lit anew."""

from math import log
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Floats
from edge.detectors.shared.picture import median
from edge.detectors.shots.innovation import discontinuity
from edge.detectors.shots.likeness import share_in_common
from edge.detectors.shots.moments import Moment, Window


class Evidence(NamedTuple):
    """Sizes are logarithms, so that a weighted sum of them can stand for any ratio."""

    one: float  # its weight is the prior
    seconds: float
    change: float  # from end to end
    unexplained: float  # the same, with motion taken out
    path: float  # the same, summed picture by picture: a dissolve goes straight, and a busy shot wanders
    flank_speed: float  # of the calmer flank
    burst: float  # of what motion does not explain, over that in the busier flank
    overshoot: float  # how far the middle lies outside the ends; a mixture lies between them
    kept: float  # the share of the pattern that both ends show
    kept_by_flanks: float
    recoloured: float  # between the ends' histograms, which a pan changes little
    breadth: float  # the typical block's share of the mean change; an object changes only a few
    brightened: float  # the share of the change that is the same everywhere
    contrast_dip: float  # a mixture of two pictures is flatter than either
    least_detail: float
    detail_ratio: float
    suddenness: float  # the largest step's share of them all


# A logistic regression, from `python -m tools.fit_shots`.
WEIGHTS = Evidence(
    one=14.59,
    seconds=-0.21,
    change=-2.54,
    unexplained=3.45,
    path=-1.55,
    flank_speed=-1.19,
    burst=0.59,
    overshoot=-0.11,
    kept=-4.65,
    kept_by_flanks=-5.43,
    recoloured=2.6,
    breadth=1.54,
    brightened=-2.81,
    contrast_dip=2.13,
    least_detail=1.42,
    detail_ratio=2.15,
    suddenness=-4.44,
)


def log_odds(window: Window) -> float:
    return float(np.dot(WEIGHTS, evidence_in(window)))


def evidence_in(window: Window) -> Evidence:
    before, moments, after = window
    first, last = moments[0], moments[-1]
    middle = next(moment for moment in moments if moment.path >= (first.path + last.path) / 2)
    difference = last.dc_image - first.dc_image
    blocks = np.abs(difference).sum(axis=0)
    change = float(blocks.mean()) + 0.1
    from_centre = np.abs(2 * middle.dc_image - first.dc_image - last.dc_image)
    steps = [moment.step for moment in moments[1:]]
    flanks = [(a, b) for a, b in ((before, first), (last, after)) if a is not b] or [(first, last)]
    details = [log(float(np.abs(moment.pattern).mean()) + 0.003) for moment in (first, last)]
    contrasts = [log(float(moment.luma.std()) + 1) for moment in (first, middle, last)]
    return Evidence(
        one=1.0,
        seconds=log(last.shown_s - first.shown_s),
        change=log(change),
        unexplained=log(discontinuity(last.steadied - first.steadied) + 1),
        path=log(last.path - first.path + 1),
        flank_speed=log(min((b.path - a.path) / (b.shown_s - a.shown_s) for a, b in flanks) + 10),
        burst=float(np.clip(_roughness(first, last) - max(_roughness(*flank) for flank in flanks), -1, 1.2)),
        overshoot=log(discontinuity(np.maximum(from_centre - np.abs(difference), 0)) / change + 0.02),
        kept=share_in_common(first.pattern, last.pattern),
        kept_by_flanks=share_in_common(before.pattern, after.pattern),
        recoloured=log(float(np.abs(_colours(first) - _colours(last)).sum()) + 0.1),
        breadth=log(median(blocks) / change + 0.05),
        brightened=abs(float(difference[0].mean())) / change,
        contrast_dip=float(np.clip(contrasts[0] + contrasts[2] - 2 * contrasts[1], -0.1, 0.7)),
        least_detail=min(details),
        detail_ratio=max(details) - min(details),
        suddenness=max(steps) / (sum(steps) + 0.1),
    )


def _roughness(first: Moment, last: Moment) -> float:
    return log((last.steps - first.steps) / (last.shown_s - first.shown_s) + 10)


def _colours(moment: Moment) -> Floats:
    """The share of the blocks in each bin of Y, U and V."""
    counts = cv2.calcHist(list(moment.dc_image), [0, 1, 2], None, [8, 6, 6], [0, 256, 80, 176, 80, 176])
    return counts / moment.dc_image[0].size
