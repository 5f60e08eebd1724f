"""Finds the lines on which a copy runs through a clip's time, from what moves in the copy.

An honest copy lies on one line. Slow motion bends it, a cut breaks it, and playing backwards turns it down.
Movement is matched, not pictures: with a walker painted out, a picture is most like the wrong, empty moments.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from edge.core.values import Floats, Ints
from edge.forensics.register.sketches import Sketches, blocks, dots

T = TypeVar("T", float, Floats)

TICK_S = 0.1
SLOWEST, FASTEST = 1 / 8, 32
CHANGE_COST = 1.5  # a change of line has to explain as much as so many ticks that match perfectly

_MOST_TICKS = 3000
_MOST_LINES = 24
_PROBES = 48
_UNUSUAL_SHARE = 0.9  # of its evidence counts for a line at any speed but the normal one


class Line(NamedTuple):
    speed: float
    offset_s: float

    def sealed_s(self, copy_s: T) -> T:
        return self.offset_s + self.speed * copy_s

    def copy_s(self, sealed_s: T) -> T:
        return (sealed_s - self.offset_s) / self.speed


class Run(NamedTuple):
    ticks: range
    line: Line
    evidence: Floats  # that each tick of the whole copy lies on this line, from 0 to 1


class Movement:
    """What moves in a copy at each tick, and how well a line explains it."""

    def __init__(self, copy: Sketches, seal: Sketches, lag_s: float) -> None:
        self._copy, self._seal = copy, seal
        start_s, end_s = copy.times_s[[0, -1]]
        self.ticks_s: Floats = np.arange(start_s, end_s + 1e-3, max(TICK_S, (end_s - start_s) / _MOST_TICKS))
        self.lag_s = max(lag_s, 2 * min(seal.interval_s, 0.5))
        self._spans_s = (self.ticks_s + np.array([[-0.5], [0.5]]) * self.lag_s).clip(start_s, end_s)
        self._moved = np.vstack(
            [copy.movements(*self._spans_s[:, some]) for some in blocks(len(self.ticks_s))]
        )
        self.strengths = dots(self._moved, self._moved)

    def runs(self, round_speeds: Sequence[float]) -> list[Run]:
        """Adds one line after another, each for what is not yet explained, while that pays."""
        known: dict[Line, Floats] = {}
        runs: list[Run] = []
        explained, worth = np.zeros(len(self.ticks_s)), 0.0
        while len(known) < _MOST_LINES:
            for line, ticks in self._candidates(self.strengths**2 - explained):
                line = self._polished(line, ticks, round_speeds)
                known[line] = self.evidence(line, np.arange(len(self.ticks_s)))
            if not known:
                break
            runs, more = _best_runs(known)
            if more < worth + CHANGE_COST / 2:
                break
            explained, worth = np.concatenate([run.evidence[run.ticks] for run in runs]), more
        # Each line again on its own ticks alone, and at normal speed too: it was fitted with others nearby.
        for run in runs if len(runs) > 1 else ():
            ticks = run.ticks.start + liveliest(run.evidence[run.ticks])
            middle_s = float(self.ticks_s[ticks].mean())
            for line in dict.fromkeys((run.line, Line(1.0, run.line.sealed_s(middle_s) - middle_s))):
                line = self._polished(line, ticks, round_speeds)
                known[line] = self.evidence(line, np.arange(len(self.ticks_s)))
        return _best_runs(known)[0] if runs else []

    def evidence(self, line: Line, ticks: Ints) -> Floats:
        alike = [
            dots(
                self._moved[ticks[some]], self._seal.movements(*line.sealed_s(self._spans_s[:, ticks[some]]))
            )
            for some in blocks(len(ticks))
        ]
        return np.concatenate(alike).clip(0) ** 2

    def _candidates(self, unexplained: Floats) -> Iterator[tuple[Line, Ints]]:
        """The best line at normal speed and the best at any other, each with the probes that it passes."""
        if unexplained.clip(0).sum() < CHANGE_COST / 2:
            return
        probes = liveliest(unexplained.clip(0) ** 2)
        times_s, sealed_s = self.ticks_s[probes], self._seal.times_s
        matches = self._seal.matches(self._copy.probes(times_s, self.lag_s), self.lag_s)
        found = [each for sign in (1, -1) for each in _lines_through(times_s, sealed_s, matches, sign)]
        for is_normal in (True, False):
            if kind := [(line, passed) for line, passed in found if (line.speed == 1) == is_normal]:
                line, passed = max(kind, key=lambda each: each[1].sum())
                yield line, probes[passed > passed.max() / 10]

    def _polished(self, line: Line, ticks: Ints, round_speeds: Sequence[float]) -> Line:
        """The best line nearby. It has a round speed if that does nearly as well."""
        middle_s = float(self.ticks_s[ticks].mean())
        reach_s = max(np.ptp(self.ticks_s[ticks]) / 2, self.lag_s)

        def worth(line: Line) -> float:
            return float(self.evidence(line, ticks).sum())

        def moved(line: Line, speed: float, later_s: float = 0.0) -> Line:
            return Line(speed, line.sealed_s(middle_s) + later_s - speed * middle_s)

        def climbed(line: Line, may_tilt: bool) -> Line:
            for step_s in self.lag_s * np.array([0.5, 0.5, 0.25, 0.12, 0.06, 0.03]):
                shifts = [moved(line, line.speed, way * step_s) for way in (1, -1)]
                tilts = [moved(line, line.speed + way * step_s / reach_s) for way in (1, -1)]
                line = max([line, *shifts, *tilts * may_tilt], key=worth)
            return line

        if line.speed == 1:
            return climbed(line, may_tilt=False)
        sign, free = float(np.sign(line.speed)), climbed(line, may_tilt=True)
        for speed in (1, min(round_speeds, key=lambda each: abs(each - abs(free.speed)))):
            if worth(rounded := climbed(moved(free, sign * speed), may_tilt=False)) >= 0.98 * worth(free):
                return rounded
        return moved(free, sign * float(np.clip(sign * free.speed, SLOWEST, FASTEST)))


def _lines_through(
    times_s: Floats, sealed_s: Floats, matches: Floats, sign: int
) -> Iterator[tuple[Line, Floats]]:
    """In one direction: the best line through one probe's best match, and the best through two.

    Each comes with how well it suits every probe.
    """
    worth = np.pad((sign * matches).clip(0) ** 4, ((0, 0), (1, 1)))  # nothing, outside the clip
    places_s, probes = sealed_s[(sign * matches).argmax(axis=1)], np.arange(len(times_s))
    early, late = np.triu_indices(len(probes), 1)
    slopes = (places_s[late] - places_s[early]) / (times_s[late] - times_s[early])
    possible = (sign * slopes >= SLOWEST) & (sign * slopes <= FASTEST)
    for speeds, through in ((np.full(len(probes), sign), probes), (slopes[possible], early[possible])):
        offsets_s = places_s[through] - speeds * times_s[through]
        passed_s = offsets_s[:, None] + speeds[:, None] * times_s
        columns = np.interp(passed_s, sealed_s, np.arange(len(sealed_s)) + 1, 0, len(sealed_s) + 1)
        if (passed := worth[probes, columns.round().astype(int)]).any():
            best = passed.sum(axis=1).argmax()
            yield Line(float(speeds[best]), float(offsets_s[best])), passed[best]


def liveliest(weights: Floats, count: int = _PROBES) -> Ints:
    """A few numbers, which lie thickest where the weights are greatest."""
    total = np.cumsum(weights + 1e-9)
    return np.unique(np.searchsorted(total, (np.arange(count) + 0.5) / count * total[-1]))


def _best_runs(known: dict[Line, Floats]) -> tuple[list[Run], float]:
    lines = list(known)
    worth = np.stack([known[line] * (1 if line.speed == 1 else _UNUSUAL_SHARE) for line in lines], axis=1)
    path = best_path(worth, CHANGE_COST)
    runs = [Run(ticks, lines[state], known[lines[state]]) for ticks, state in path]
    return runs, sum(worth[ticks, state].sum() - CHANGE_COST for ticks, state in path) + CHANGE_COST


def best_path(worth: Floats, change_cost: float) -> list[tuple[range, int]]:
    """Viterbi's search through a table of steps by states. Gives each run of steps, with its state."""
    totals, entered = np.zeros(worth.shape[1]), np.zeros(worth.shape[1], int)
    leaders = []  # after each step: the best state, and when it was entered
    for step, row in enumerate(worth):
        changes = totals < totals.max() - change_cost
        totals[changes], entered[changes] = totals.max() - change_cost, step
        totals += row
        leaders.append((int(entered[totals.argmax()]), int(totals.argmax())))
    path, stop = [], len(worth)
    while stop:
        start, state = leaders[stop - 1]
        path.append((range(start, stop), state))
        stop = start
    return path[::-1]
