"""Finds the camera's view in a copy, by the outlines of what stands still."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Box, Floats, Pixels
from edge.forensics.grids import Grids
from edge.forensics.register.fit import detail_in, firmness, likeness, outlines, refined
from edge.forensics.register.framing import WHOLE, Framing, corners, moved, onto
from edge.forensics.register.stills import Stills
from edge.seal.format import Claim
from edge.seal.grid import COLUMNS, ROWS

_FIRM, _FIRM_UNMOVED = 0.85, 0.6  # a framing that was searched for may fit by chance
_CERTAIN, _CERTAIN_UNMOVED = 0.985, 0.9
_ZOOMS = 1.05 ** np.arange(-22, 21)  # the copy spans from a third of the view to 2.7 times it
_MARGIN_CELLS = 3
_VIEWS = 48
_CLEARLY = 1.15  # a framing that moves the view has to fit this much better than one that does not
_CLEAR_SHARE = 0.8
_LEAST_MISFIT, _GAIN_FROM_MOVING = 0.008, 0.7
_RIVALS = 3
_APART = 0.06  # of the frame: nearer guesses are refined to the same framing
_TURN = np.array([[0, -1, 1], [1, 0, 0], [0, 0, 1.0]])  # a quarter, clockwise
_MIRROR = np.array([[-1, 0, 1], [0, 1, 0], [0, 0, 1.0]])
_ORIENTATIONS = [
    np.linalg.matrix_power(_TURN, turns) @ flip for flip in (np.eye(3), _MIRROR) for turns in range(4)
]


class Found(NamedTuple):
    framing: Framing
    likeness: float
    firmness: float

    @property
    def weight(self) -> float:
        return _beyond_chance(self.likeness, float(self.framing.visible.mean()))


class Viewfinder:
    """Looks for any number of views in one copy."""

    def __init__(self, stills: Stills) -> None:
        self._stills = _clearest(np.stack(stills.pictures))
        self._usual = np.median(self._stills, axis=0).astype(np.float32)
        self._content = stills.content(self._usual)
        boxes = dict.fromkeys((WHOLE, self._content))
        framings = [Framing(onto(box) @ turned, self._content) for box in boxes for turned in _ORIENTATIONS]
        self._uncropped = [(framing, self._outlines(framing)) for framing in framings]

    def glance(self, view: np.ndarray) -> tuple[float, Framing]:
        """The likeness and the framing, quickly. They are right only if the copy has the whole view."""
        wanted = outlines(view)
        tried = ((likeness(shown, wanted[framing.cells]), framing) for framing, shown in self._uncropped)
        return max(tried, key=lambda each: each[0])

    def _outlines(self, framing: Framing) -> Floats:
        return outlines(framing.in_view(self._usual, (COLUMNS, ROWS))[framing.cells])

    def find(self, clip: Grids, claim: Claim) -> Found | None:
        views = clip.spread(_VIEWS)[:, :ROWS]
        aspect = claim.width / claim.height if claim.width and claim.height else None
        usual = np.median(_clearest(views), axis=0).astype(np.float32)
        best = as_it_is = self._tried(Framing.plain(), views)
        glanced = self.glance(usual)[1]
        likeliest, *others = sorted(
            _ORIENTATIONS, key=lambda turned: -np.vdot(turned[:2, :2], glanced.to_copy[:2, :2])
        )
        for guesses in (
            [glanced],
            self._searched(usual, aspect, [likeliest]),
            self._searched(usual, aspect, others),
        ):
            for framing in guesses:
                for _ in range(2):  # at first, the moments are chosen under a rough framing
                    framing = refined(framing, self._usual, self._usual_of(framing, views))
                    if is_unmoved := framing.is_like(as_it_is.framing):
                        break
                found = self._tried(self._unmoved(usual) if is_unmoved else framing, views)
                if is_unmoved:
                    best, as_it_is = found if best is as_it_is else best, found
                elif found.firmness >= _FIRM and found.weight > best.weight * (
                    _CLEARLY if best is as_it_is else 1
                ):
                    best = found
            if best.firmness >= _CERTAIN or (best is as_it_is and best.likeness >= _CERTAIN_UNMOVED):
                break
        return best if best.firmness >= _FIRM_UNMOVED else None

    def _tried(self, framing: Framing, views: Pixels) -> Found:
        pair = self._outlines(framing), outlines(self._usual_of(framing, views)[framing.cells])
        return Found(framing, likeness(*pair), firmness(*pair))

    def _unmoved(self, usual: Floats) -> Framing:
        """Bars over the view are a crop only if centred. Otherwise they cover something, or are its own."""
        left, top, right, bottom = self._content
        barred = Framing(np.eye(3), self._content)
        is_centred = max(abs(left + right - 1), abs(top + bottom - 1)) < 0.02
        is_new = barred.visible.all() or np.ptp(usual[~barred.visible]) > 20
        return barred if is_centred and is_new else Framing.plain()

    def _usual_of(self, framing: Framing, views: Pixels) -> Floats:
        """Of the grids most like the stills. The light may change in a clip, and a copy show only a part."""
        shown = [framing.in_view(still, (COLUMNS, ROWS)) for still in self._stills]
        a, b = (
            np.stack([outlines(picture[framing.cells]).ravel() for picture in each])
            for each in (shown, views)
        )
        nearest = (a @ b.T / (np.linalg.norm(b, axis=1) + 1e-6)).argmax(axis=1)
        return np.median(views[nearest], axis=0).astype(np.float32)

    def _searched(self, usual: Floats, aspect: float | None, orientations: list[Floats]) -> Iterator[Framing]:
        """The best few of every zoom and position."""
        wanted, tried = outlines(usual), []
        height, width = self._usual.shape
        for turned in orientations:
            upright = Framing(onto(self._content) @ turned)
            across, down = np.hypot(*(upright.to_copy[:2, :2] * [[width], [height]]))
            picture = upright.in_view(self._usual, (2 * COLUMNS, 2 * ROWS))
            for size in _sizes((aspect or across / down) * down / across):
                score, box = _best_place(picture, size, wanted)
                tried.append((score, Framing(upright.to_copy @ np.linalg.inv(onto(box)), self._content)))
        rivals: list[Framing] = []
        for _, framing in sorted(tried, key=lambda each: -each[0]):
            places = (moved(each.to_copy, corners(framing.shown)) for each in rivals)
            if all(
                np.abs(place - moved(framing.to_copy, corners(framing.shown))).max() > _APART
                for place in places
            ):
                rivals.append(framing)
                yield framing
            if len(rivals) == _RIVALS:
                return


def moved_view(unmoved: Framing, shown: Pixels, sealed: Pixels) -> Framing | None:
    """Where one grid's view lies in another grid, if it is clearly shifted or zoomed."""
    picture, view = shown.astype(np.float32), sealed.astype(np.float32)

    def misfit(framing: Framing) -> float:
        laid = framing.in_view(picture, (COLUMNS, ROWS))
        return 1 - firmness(outlines(laid[framing.cells]), outlines(view[framing.cells]))

    if (before := misfit(unmoved)) < _LEAST_MISFIT:
        return None
    wanted, sizes = outlines(view), {(round(z * COLUMNS), round(z * ROWS)) for z in _ZOOMS[_ZOOMS < 2]}
    _, box = max(_best_place(picture, size, wanted) for size in sizes)
    for guess in (unmoved, Framing(np.linalg.inv(onto(box)), unmoved.content)):
        found = refined(guess, picture, view)
        if not found.is_like(unmoved) and misfit(found) < min(before * _GAIN_FROM_MOVING, 1 - _FIRM):
            return found
    return None


def _clearest(pictures: Pixels) -> Pixels:
    """Those with light and detail to fit by. The average of a clip that begins in the dark shows neither."""
    details = np.array([detail_in(picture) for picture in pictures])
    return pictures[details >= _CLEAR_SHARE * np.percentile(details, 85)]


def _sizes(tallness: float) -> set[tuple[int, int]]:
    """In cells: with pixels of the view's shape, stretched to the view's shape, or changed one way only."""
    crops = _ZOOMS[(_ZOOMS > 0.5) & (_ZOOMS < 1.5)]
    shares = [(zoom, zoom * shape) for zoom in _ZOOMS for shape in (1, tallness)]
    shares += [(crop, 1) for crop in crops] + [(1, crop) for crop in crops]
    return {(round(x * COLUMNS), round(y * ROWS)) for x, y in shares if 0.1 < x * y < 12 and min(x, y) > 0.25}


def _best_place(picture: Floats, size: tuple[int, int], wanted: Floats) -> tuple[float, Box]:
    """Where the picture, at this size, lies best on the view's outlines, and how far beyond chance."""
    shown = outlines(cv2.resize(picture, size, interpolation=cv2.INTER_AREA))
    columns, rows = size
    down, across = max(rows - ROWS, 0) + _MARGIN_CELLS, max(columns - COLUMNS, 0) + _MARGIN_CELLS
    padded = cv2.copyMakeBorder(wanted, down, down, across, across, cv2.BORDER_CONSTANT)
    x, y = cv2.minMaxLoc(cv2.matchTemplate(padded, shown, cv2.TM_CCORR))[3]
    left, top = (x - across) / COLUMNS, (y - down) / ROWS
    under = padded[y : y + rows, x : x + columns]
    score = _beyond_chance(
        likeness(shown * (under != 0), under), min(rows / ROWS, 1) * min(columns / COLUMNS, 1)
    )
    return score, Box(left, top, left + columns / COLUMNS, top + rows / ROWS)


def _beyond_chance(likeness: float, share_of_view: float) -> float:
    """Fisher's z: a small part of a view is more easily matched by chance."""
    return float(np.arctanh(min(likeness, 0.999)) * np.sqrt(share_of_view))
