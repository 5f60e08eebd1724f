"""Tells a poor fit from an edit. In a fade, a shake or a stutter, each frame matches on terms of its own."""

import cv2
import numpy as np

from edge.core.values import Box, Floats
from edge.forensics.framing.fit import firmness, outlines, refined
from edge.forensics.framing.framing import Framing
from edge.forensics.grids import evenly
from edge.forensics.sealed.cells import Comparer, grid_in, worst_pair
from edge.forensics.sealed.look import fit_look
from edge.forensics.sealed.overlay import Overlay
from edge.forensics.sealed.pairing import Pair, unlikeness
from edge.seal.grid import COLUMNS, ROWS, planes_of_grid

_UNEVEN_PACE_S = 0.35
_PROBES = 7
_LEAST_CONTRAST = 0.15  # any less, and the picture is blacked out
_LEAST_MISFIT, _MOST_MISFIT, _GAIN_FROM_SHIFT = 0.008, 0.15, 0.7


def fits_loosely(overlay: Overlay, comparer: Comparer, pairs: list[Pair], excesses: Floats) -> bool:
    """Whether the worst of these pairs mostly match, once each may have its own moment, place and look."""
    times_s, misses = overlay.timing.copy_times_s, 0
    worst = np.argsort(-excesses)[: max(len(pairs) // 4, 3)]
    probes = [pairs[number] for number in worst[evenly(len(worst), _PROBES)]]
    for sample, frame in probes:
        start, stop = np.searchsorted(times_s, times_s[frame] + np.array([-1, 1]) * _UNEVEN_PACE_S)
        best = int(start + unlikeness(overlay.copy, overlay.seal, sample, start, stop).argmin())
        fits = any(_fits(overlay, comparer, Pair(sample, each)) for each in {frame, best})
        misses += not (fits or _is_shaken(overlay, comparer, Pair(sample, frame)))
        if misses > len(probes) / 3:
            return False
    return True


def _fits(overlay: Overlay, comparer: Comparer, pair: Pair) -> bool:
    sealed, shown = overlay.seal[pair.sample], overlay.copy[pair.frame]
    step = float(overlay.seal.steps[pair.sample])
    look = fit_look(planes_of_grid(sealed[None]), planes_of_grid(shown[None]), step)
    return (
        look.contrast > _LEAST_CONTRAST and worst_pair(comparer.excess_over(pair, grid_in(look, sealed))) <= 1
    )


def _is_shaken(overlay: Overlay, comparer: Comparer, pair: Pair) -> bool:
    """Whether the whole picture lies elsewhere in this frame. Means of cells cannot be shifted after it."""
    sealed, shown = (
        grid[:ROWS].astype(np.float32) for grid in (overlay.seal[pair.sample], overlay.copy[pair.frame])
    )
    left, top, width, height = cv2.boundingRect(comparer.compared.view(np.uint8))
    unmoved = Framing(
        np.eye(3), Box(left / COLUMNS, top / ROWS, (left + width) / COLUMNS, (top + height) / ROWS)
    )
    wanted = outlines(shown[unmoved.cells])

    def misfit(picture: Floats) -> float:
        return 1 - firmness(outlines(picture[unmoved.cells]), wanted)

    if (before := misfit(sealed)) < _LEAST_MISFIT:
        return False
    shift = refined(unmoved, sealed, shown)
    after = misfit(shift.in_view(sealed, (COLUMNS, ROWS), fineness=1))
    return not shift.is_like(unmoved) and after < min(before * _GAIN_FROM_SHIFT, _MOST_MISFIT)
