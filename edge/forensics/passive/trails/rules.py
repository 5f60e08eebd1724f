"""Tells the trail of a removed object from everything else that is anomalous.

Real objects, shadows, leaves and the encoder all make anomalies. A fill is one that travels as an object
would, while no visible object explains it, and that is too still, too smooth or too restless.
"""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Bools, Floats
from edge.forensics.passive.trails.visibility import Visibility
from edge.forensics.passive.trails.volumes import Tube, blurred, large_tubes_in, steadied, travel_of
from edge.forensics.passive.tubes import widened

_LEAST_STEADINESS = 18
_LEAST_DISTANCE = 0.15  # of the frame
_LEAST_ANOMALOUS = 0.2  # of a trail's blocks, by the paper's test
_NEARBY_BLOCKS = 4

# Log ratios to what is usual. The stricter is tried first, as the other may merge a trail with clutter.
_STILL_NOISE = (-2.2, -1.15)
_SMOOTH_DETAIL = (-0.4, -0.65)
_RESTLESS_NOISE = 1.5

# Visible area near a trail, for each unit of its own. A smear is itself partly visible.
_MOST_VISIBLE_NEAR_STILL = 0.3
_MOST_VISIBLE_NEAR_SMOOTH = 0.7
_MOST_VISIBLE_NEAR_RESTLESS = 0.03

# A smear is made of its surroundings: it has no outline, and no shade or colour of its own.
_MOST_NEW_DETAIL = 0.04  # for each unit that was lost
_MOST_OWN_CONTRAST = 0.7
_MOST_ONE_SIDED = 0.75  # a shadow only ever darkens
_FAINT_CONTRAST = 0.2
_MOST_OWN_TINT = 0.42

_MOST_SHADED = 0.33  # a shadow or a pool of light makes blocks restless too
_LEAST_RESTLESS_AREA = 0.015  # of the frame: something smaller could be a real object too faint to see


class Fill(NamedTuple):
    tube: Tube
    sign: str  # what gave it away


def trails_in(visibility: Visibility, anomalous: Bools) -> Iterator[Fill]:
    """The trails, each once, with the kind of evidence that outlines it best."""
    taken = np.zeros_like(anomalous)
    candidates = (
        (_too_smooth(visibility, anomalous), "is smeared"),
        (_too_still(visibility), "is unnaturally still"),
        (_too_restless(visibility, anomalous), "flickers"),
    )
    for tubes, sign in candidates:
        for tube in tubes:
            if tube.values(taken).mean() < 0.25 and tube.values(anomalous).mean() >= _LEAST_ANOMALOUS:
                taken[tube.pictures] |= widened(tube.mask, 2)
                yield Fill(tube.without_tails(), sign)


def _too_still(visibility: Visibility) -> Iterator[Tube]:
    """Pixels pasted from a still picture have no noise, and no ripple."""
    noise = steadied(blurred(visibility.noise.clip(-4, 0.5), 1.2))
    for level in _STILL_NOISE:
        for tube in _travelling(noise < level):
            if _visible_near(tube, visibility) < _MOST_VISIBLE_NEAR_STILL:
                yield _grown(tube, noise < _STILL_NOISE[-1], 1)


def _too_smooth(visibility: Visibility, anomalous: Bools) -> Iterator[Tube]:
    """Inpainting takes the view's texture away, and brings none of its own."""
    detail = blurred(visibility.detail, 1)
    for level in _SMOOTH_DETAIL:
        for tube in _travelling(detail < level):
            if _visible_near(tube, visibility) < _MOST_VISIBLE_NEAR_SMOOTH and _has_no_look(tube, visibility):
                # Where the view had no texture to lose, the smear still shifts its brightness.
                shifted = anomalous & (visibility.noise > 1) & (np.abs(visibility.contrast) > _FAINT_CONTRAST)
                yield _tightened(_grown(tube, shifted, _NEARBY_BLOCKS + 1))


def _has_no_look(tube: Tube, visibility: Visibility) -> bool:
    new = tube.totals(visibility.new_detail(tube.pictures), _NEARBY_BLOCKS)
    lost = tube.totals(visibility.lost_detail(tube.pictures))
    contrast = tube.values(visibility.contrast).astype(float)
    most_contrast = np.clip(_MOST_ONE_SIDED * np.abs(contrast).mean(), _FAINT_CONTRAST, _MOST_OWN_CONTRAST)
    return bool(
        tube.typical(new / (lost.clip(0) + 1)) < _MOST_NEW_DETAIL
        and abs(contrast.mean()) < most_contrast
        and np.median(tube.values(visibility.tint)) < _MOST_OWN_TINT
    )


def _too_restless(visibility: Visibility, anomalous: Bools) -> Iterator[Tube]:
    """Pixels borrowed from another moment bring that moment's grain."""
    restless = steadied(blurred(visibility.noise.clip(-1, 4), 1.2)) > _RESTLESS_NOISE
    for tube in _travelling(restless & ~widened(visibility.visible, _NEARBY_BLOCKS + 1)):
        shaded = widened(visibility.shaded[tube.pictures], 1)
        if (
            _visible_near(tube, visibility, 2 * _NEARBY_BLOCKS + 1) < _MOST_VISIBLE_NEAR_RESTLESS
            and shaded[tube.mask].mean() < _MOST_SHADED
            and np.median(tube.areas) > _LEAST_RESTLESS_AREA * tube.mask[0].size
        ):
            yield tube._replace(mask=tube.mask & anomalous[tube.pictures] & ~shaded)


def _travelling(masks: Bools) -> Iterator[Tube]:
    for tube in large_tubes_in(masks):
        distance, steadiness = travel_of(tube)
        if distance >= _LEAST_DISTANCE and steadiness >= _LEAST_STEADINESS:
            yield tube


def _visible_near(tube: Tube, visibility: Visibility, margin: int = _NEARBY_BLOCKS) -> float:
    return tube.typical(tube.totals(visibility.visible[tube.pictures], margin) / (tube.areas + 1))


def _grown(tube: Tube, into: Floats, blocks: int) -> Tube:
    return tube._replace(mask=tube.mask | (widened(tube.mask, blocks) & into[tube.pictures]))


def _tightened(tube: Tube) -> Tube:
    """With its gaps closed, and less the rim that blurring added, wherever that leaves anything."""
    for mask in tube.mask:
        closed = cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_CLOSE, np.ones((7, 3), np.uint8))
        core = cv2.erode(closed, np.ones((3, 3), np.uint8))
        if core.sum() > mask.sum() / 4:
            mask[:] = core
    return tube
