"""What happened in a clip: where its grids depart from the usual view, and whether a copy shows that."""

from collections.abc import Iterable

import cv2
import numpy as np

from edge.core.values import Bools, Floats
from edge.forensics.compare.cells import Comparer, contrast_in
from edge.forensics.edits import runs_of
from edge.forensics.grids import Grids, evenly
from edge.forensics.register.framing import Framing
from edge.forensics.register.pairing import Pair
from edge.forensics.register.timeline import Timeline
from edge.forensics.robust import robust_fit
from edge.seal.grid import COLUMNS, ROWS

LEAST_SAMPLES = 3  # in a row; a flash or a raindrop can be in one frame that another rate leaves out

_PROBES = 48
_CLEAR_LEVELS = 12
_PER_RESTLESSNESS = 4  # of a cell's usual departure: leaves and water are no event
_FAINT_LEVELS = 3
_PER_NOISE, _PER_CONTRAST = 4, 0.05
_DARK_LEVELS = 16
_HIDDEN_SHARE = 0.3  # of a movement: more shows through lettering or a watermark
_NEARBY = np.ones((7, 7), np.uint8)
_USUAL_DELAYS_S = np.linspace(-1.2, 1.2, 7)  # of a second stream
_DIGIT_CELLS = 6
_DATING_LEVELS = 5  # and the seal's step
_DATING_ERROR = 0.4


class Activity:
    """Tells things that come and go from the view, its restlessness and its light."""

    def __init__(self, grids: np.ndarray) -> None:
        """From a stack of grids from all over the clip."""
        self._usual = np.median(grids, axis=0).astype(np.float32)
        usual_departure = np.median(np.abs([self.departure(grid) for grid in grids]), axis=0)
        self.least_levels = _CLEAR_LEVELS + _PER_RESTLESSNESS * usual_departure

    def departure(self, grid: np.ndarray) -> Floats:
        departure, usual = grid - self._usual, self._usual[:ROWS] + _DARK_LEVELS
        gain = cv2.medianBlur(np.ascontiguousarray((departure[:ROWS] / usual)[2::5, 2::5], np.float32), 5)
        departure[:ROWS] -= usual * cv2.resize(gain, (COLUMNS, ROWS))
        return departure

    def cells_in(self, grid: np.ndarray) -> Bools:
        return (np.abs(self.departure(grid)) > self.least_levels)[:ROWS]


def active_runs(seal: Grids, samples: range, cells: Bools) -> list[range]:
    """The runs of these samples in which something happened in these cells."""
    activity = Activity(seal.spread(_PROBES))
    runs = _lasting((activity.cells_in(seal[sample]) & cells).sum() >= 2 for sample in samples)
    return [range(samples.start + run.start, samples.start + run.stop) for run in runs]


class Witness:
    """Sets what happened in the seal against what happens in the copy."""

    def __init__(self, timeline: Timeline, comparer: Comparer) -> None:
        self._copy, self._seal, self._comparer = timeline.copy, timeline.seal, comparer
        # A second stream has a clock of its own in the picture, whose digits the clip does not show.
        self._least_cells = _DIGIT_CELLS + 1 if timeline.claim.second_stream else 2
        self._delays_s = _USUAL_DELAYS_S * timeline.claim.second_stream
        self._activity = Activity(
            np.stack([comparer.expected(sample) for sample in evenly(len(self._seal), _PROBES)])
        )
        self._paired = Activity(comparer.usual_view[None])
        self._texture = _PER_CONTRAST * contrast_in(comparer.usual_view)[:ROWS]  # an encoder freezes leaves

    def dates(self, pair: Pair) -> bool:
        """Whether the frame shows something that the camera saw then, and not at most other times."""
        comparer, least = self._comparer, _DATING_LEVELS + int(self._seal.steps[pair.sample])
        shown = (self._copy[pair.frame] - comparer.usual_shown)[:ROWS]
        if np.ptp(shown) <= least:
            return False
        sealed = (comparer.expected(pair.sample) - comparer.usual_view)[:ROWS]
        drift = np.float32(np.median(sealed[::4, ::4]))  # any two moments may be equally dim
        shown, sealed = (shown - drift)[comparer.compared], (sealed - drift)[comparer.compared]
        ours, theirs = np.abs(shown) > least, np.abs(sealed) > least
        agreed = ours & theirs & (np.abs(shown - sealed) < _DATING_ERROR * np.abs(shown))
        return bool(np.count_nonzero(agreed) >= max(min(map(np.count_nonzero, (ours, theirs))) / 2, 2))

    def lost(self, before: Pair, pair: Pair) -> tuple[float, Bools | None]:
        """Where the camera saw something in both samples, and the copy shows none of it.

        This knows what to look for and where, so it finds things far fainter than any other difference. The
        number is how far the plainest stands above the copy's noise, where 1 starts to count.
        """
        comparer = self._comparer
        expected = comparer.expected(pair.sample)
        due = expected + comparer.usual_shown - comparer.usual_view
        errors = (self._copy.between(pair.frame - 1, pair.frame + 2) - due)[:, :ROWS]
        noise = max(comparer.noise_levels, float(np.percentile(np.abs(errors[:, ::3, ::3]), 75)))
        least = (
            np.hypot(_PER_NOISE * noise, _FAINT_LEVELS + self._seal.steps[pair.sample] / 2) + self._texture
        )
        earlier, sealed = (
            self._paired.departure(each)[:ROWS] / least
            for each in (comparer.expected(before.sample), expected)
        )
        if not (seen := (np.abs(sealed) > 1) & comparer.compared).any():
            return 0.0, None
        shown = sealed + errors / least
        # A quick thing is elsewhere by the next sample, and may be in the copy too.
        is_nowhere_near = _near(np.abs(shown).max(axis=0)) < np.abs(sealed) / 2
        seen &= (earlier * np.sign(sealed) > 1) | (is_nowhere_near & (_near(np.abs(earlier)) > 1))
        count, labels = cv2.connectedComponents(seen.view(np.uint8))
        size, *kept = (np.bincount(labels[seen], (sealed * each)[seen], count) for each in (sealed, *shown))
        is_large = np.bincount(labels[seen], minlength=count) >= self._least_cells - (size > 2)
        is_lost = is_large & (np.max(kept, axis=0) < _HIDDEN_SHARE * size)
        return (float(np.sqrt(size[is_lost].max() / 2)), is_lost[labels]) if is_lost.any() else (0.0, None)

    def confirms(self, pair: Pair) -> bool:
        """Whether the frame is dated, and matches but for overlays. A lamp alone can date an empty view."""
        comparer = self._comparer
        overlays = cv2.dilate(comparer.standing().view(np.uint8), _NEARBY).view(bool)

        def matches(sample: int, frame: int) -> bool:
            excess, cells = comparer.difference(Pair(sample, frame))
            return cells is None or excess <= comparer.clear_excess or not (cells & ~overlays).any()

        # The frame itself may lie between two samples, but then one near it does not.
        around_s = self._seal.interval_s * np.linspace(-1, 1, 7)
        samples, frames = (
            set(grids.nearest(grids.times_s[number] + around_s).tolist())
            for grids, number in zip((self._seal, self._copy), pair, strict=True)
        )
        return self.dates(pair) and any(matches(sample, frame) for sample in samples for frame in frames)

    def lacks(self, pair: Pair, framing: Framing) -> bool:
        """Whether the frame, so framed and in any tone, has the usual view where the camera saw a thing."""
        comparer, activity = self._comparer, self._activity
        before, expected = (comparer.expected(n) for n in (max(pair.sample - 1, 0), pair.sample))
        visible = comparer.compared & framing.visible
        seen = activity.cells_in(before) & activity.cells_in(expected) & visible
        if seen.sum() < self._least_cells:
            return False
        shown = framing.in_view(self._copy[pair.frame][:ROWS].astype(np.float32), (COLUMNS, ROWS))
        rest = visible & ~seen
        terms = np.column_stack((expected[:ROWS][rest], np.ones(rest.sum())))
        gain, offset = robust_fit(terms, shown[rest])
        errors = (shown - offset - gain * expected[:ROWS])[seen]
        sealed = gain * activity.departure(expected)[:ROWS][seen]
        return bool((sealed + errors) @ sealed < _HIDDEN_SHARE * sealed @ sealed)

    def strays(self, pair: Pair) -> bool:
        """Whether the frame shows something well away from all that the camera saw then."""
        comparer, activity = self._comparer, self._activity
        shown = self._copy[pair.frame] - comparer.usual_shown + comparer.usual_view
        samples = set(self._seal.nearest(self._seal.times_s[pair.sample] + self._delays_s).tolist())
        ours = activity.cells_in(shown)
        theirs = np.any([activity.cells_in(comparer.expected(sample)) for sample in samples], axis=0)
        away = ~cv2.dilate(theirs.view(np.uint8), _NEARBY).view(bool)
        return bool((ours & away & comparer.compared).sum() > 2)

    def is_hidden(self, cells: Bools, pairs: list[Pair]) -> bool:
        """Whether something happened in these cells during these pairs, which does not show in the copy."""
        colour = cv2.resize(
            cells.view(np.uint8) * np.uint8(255), None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA
        )
        where = np.vstack((cells, np.hstack((colour > 127,) * 2)))
        least, is_colour = self._activity.least_levels[where], np.nonzero(where)[0] >= ROWS

        def levels(pair: Pair) -> Floats:
            expected = self._comparer.expected(pair.sample)
            return np.stack((self._activity.departure(expected), expected, self._copy[pair.frame]))[:, where]

        usual = np.median([levels(pairs[number]) for number in evenly(len(pairs), _PROBES)], axis=0)
        moved, kept, whole = np.zeros((3, len(pairs), 2))
        for number, pair in enumerate(pairs):
            departure, seen, shown = levels(pair) - usual
            active = (np.abs(departure) > least) & [~is_colour, is_colour]
            moved[number], kept[number], whole[number] = (
                active.sum(axis=1),
                active @ (shown * seen),
                active @ seen**2,
            )
        if planes := [plane for plane in (0, 1) if _lasting(moved[:, plane] >= self._least_cells)]:
            return bool((kept.sum(axis=0) < _HIDDEN_SHARE * whole.sum(axis=0))[planes].any())
        return bool((np.abs(usual[0]) > least).sum() >= self._least_cells)  # it stood there just then


def _near(levels: Floats) -> Floats:
    return cv2.dilate(levels, _NEARBY)


def _lasting(flags: Iterable[bool]) -> list[range]:
    return [run for run in runs_of(np.fromiter(flags, bool)) if len(run) >= LEAST_SAMPLES]
