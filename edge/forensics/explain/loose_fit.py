"""Tells a poor fit from an edit. In a fade, a shake or a zoom, each frame matches on terms of its own."""

import cv2
import numpy as np

from edge.core.values import Box, Floats
from edge.forensics.compare.activity import Witness
from edge.forensics.compare.cells import Comparer, as_grid, grid_in, worst_pair
from edge.forensics.grids import evenly
from edge.forensics.register.framing import Framing
from edge.forensics.register.look import fit_look, relit
from edge.forensics.register.pairing import Pair
from edge.forensics.register.timeline import Timeline
from edge.forensics.register.viewfinder import moved_view
from edge.seal.grid import COLUMNS, ROWS, planes_of_grid

_PROBES = 7
_LEAST_CONTRAST = 0.15  # any less, and the picture is blacked out


def fits_loosely(
    timeline: Timeline, comparer: Comparer, witness: Witness, pairs: list[Pair], excesses: Floats
) -> bool:
    """Whether the worst of these pairs mostly match, once each may have its own place and light."""
    # A fade ends in frames that show nothing, and is judged by the others.
    visible = [n for n in np.argsort(-excesses) if not _is_blank(timeline, pairs[n])]
    if len(visible) < len(pairs) / 2:
        return False
    worst = visible[: max(len(pairs) // 4, 3)]
    probes, misses = [pairs[worst[number]] for number in evenly(len(worst), _PROBES)], 0
    for pair in probes:
        misses += not any(fits(timeline, comparer, witness, pair) for fits in (_is_relit, _is_moved))
        if misses > len(probes) / 3:
            return False
    return True


def _is_blank(timeline: Timeline, pair: Pair) -> bool:
    return bool(
        timeline.copy[pair.frame][:ROWS].std() < _LEAST_CONTRAST * timeline.seal[pair.sample][:ROWS].std()
    )


def _is_relit(timeline: Timeline, comparer: Comparer, witness: Witness, pair: Pair) -> bool:
    """Whether the frame differs only in tone, and in light that varies smoothly across it."""
    sealed, shown = timeline.seal[pair.sample], timeline.copy[pair.frame]
    step = float(timeline.seal.steps[pair.sample])
    look = fit_look(planes_of_grid(sealed[None]), planes_of_grid(shown[None]), step)
    toned = [grid_in(look, sealed)] * (look.contrast > _LEAST_CONTRAST)

    def excess(expected: Floats) -> float:
        return worst_pair(comparer.excess_over(pair, expected))

    if any(excess(grid) <= 1 for grid in toned):
        return True
    lit = (as_grid(*map(relit, planes_of_grid(grid), planes_of_grid(shown))) for grid in (sealed, *toned))
    # The fitted light is smoother than a filter's, so it may be further off, unless something is missing.
    most = 1 if witness.lacks(pair, Framing.plain()) else comparer.clear_excess
    return any(excess(grid) <= most for grid in lit)


def _is_moved(timeline: Timeline, comparer: Comparer, witness: Witness, pair: Pair) -> bool:
    """Whether the whole view lies elsewhere in this frame, with what the camera saw still in it.

    Means of cells cannot be shifted exactly, so the frame is not compared cell by cell.
    """
    left, top, width, height = cv2.boundingRect(comparer.compared.view(np.uint8))
    unmoved = Framing(
        np.eye(3), Box(left / COLUMNS, top / ROWS, (left + width) / COLUMNS, (top + height) / ROWS)
    )
    framing = moved_view(unmoved, timeline.copy[pair.frame][:ROWS], timeline.seal[pair.sample][:ROWS])
    return framing is not None and not witness.lacks(pair, framing)
