"""Picks the clips that a copy may show, from their seals alone. Only one seal is in memory at a time."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from edge.core.values import Floats
from edge.forensics.edits import Span
from edge.forensics.footage import Progress
from edge.forensics.grids import Grids, evenly
from edge.forensics.locate.shelf import Entry, Shelf
from edge.forensics.register.framing import Framing
from edge.forensics.register.lines import best_path, liveliest
from edge.forensics.register.sketches import LAG_S, Sketches, dots
from edge.seal.format import BrokenSeal, Seal

_MOMENT_EVERY_S, _LEAST_MOMENTS, _MOST_MOMENTS = 2, 48, 512
_CHANCE_MATCH = 0.5
_CHANGE_OF_CLIP = 0.6  # costs as much as one moment and a bit that match perfectly
_ALL_DAY_SHARE = 0.9  # where an alarm's clip shows the same moments, that is the likelier source
_CLOSE_RIVAL, _MOST_RIVALS = 0.85, 4


class Sighting(NamedTuple):
    """A run of the copy's moments that one clip explains."""

    span: Span
    entries: list[Entry]  # the likeliest first, then those that explain them about as well


class Search:
    """Holds some moments of a copy against each of these clips, by what moves and by how they look."""

    def __init__(
        self, copy: Grids, framing: Framing, shelf: Shelf, entries: Sequence[Entry], progress: Progress
    ) -> None:
        shown = Sketches.of(copy)
        count = int(np.clip(copy.duration_s / _MOMENT_EVERY_S, _LEAST_MOMENTS, _MOST_MOMENTS))
        changes = np.append(0, copy.changes() - 1).clip(0.1, 10)
        self._times_s = copy.times_s[np.union1d(liveliest(changes**2, count), evenly(len(copy), count // 4))]
        probes, looks = shown.probes(self._times_s, LAG_S), shown.looks(self._times_s)
        self.entries: list[Entry] = []
        worth, likeness = [], []
        for number, entry in enumerate(entries):
            progress(number / len(entries))
            with suppress(BrokenSeal):
                if (opened := shelf.opened(entry)) and opened[0].packed.samples:
                    sealed = _sketches(opened[0], framing)
                    matches = np.abs(sealed.matches(probes, LAG_S))  # forwards or backwards
                    alike = dots(looks, sealed.looks(sealed.times_s[matches.argmax(axis=1)])).clip(0)
                    share = _ALL_DAY_SHARE if entry.claim.chain else 1
                    worth.append((matches.max(axis=1) - _CHANCE_MATCH).clip(0) * alike * share)
                    likeness.append(sealed.likeness_to(looks).max(axis=1))
                    self.entries.append(entry)
        self._worth, self._likeness = (np.reshape(each, (-1, len(looks))).T for each in (worth, likeness))

    def most_alike(self, time_s: float) -> list[Entry]:
        moment = min(int(np.searchsorted(self._times_s, time_s)), len(self._times_s) - 1)
        return [self.entries[number] for number in np.argsort(-self._likeness[moment], kind="stable")]

    def readings(self) -> Iterator[list[Sighting]]:
        """The likeliest run of clips, and then that of the all-day recording alone, if it is another.

        Alarms' clips are preferred, and one of somebody who takes the same way again may be taken by mistake.
        """
        if not self._worth.any():
            whole = Span(*self._times_s[[0, -1]])
            for number in np.argsort(-self._likeness.sum(axis=0))[:1]:
                yield [Sighting(whole, [self.entries[number]])]
            return
        likeliest = list(_sightings(self._times_s, self.entries, self._worth))
        yield likeliest
        all_day = [number for number, entry in enumerate(self.entries) if entry.claim.chain]
        if all_day and not all(sighting.entries[0].claim.chain for sighting in likeliest):
            yield list(
                _sightings(
                    self._times_s, [self.entries[number] for number in all_day], self._worth[:, all_day]
                )
            )


def _sketches(seal: Seal, framing: Framing) -> Sketches:
    window = None if framing.visible.all() else framing.window
    samples = ((time_s, grid if window is None else grid.take(window)) for time_s, _, grid in seal.samples())
    return Sketches(samples, seal.packed.samples)


def _sightings(times_s: Floats, entries: list[Entry], worth: Floats) -> Iterator[Sighting]:
    """The run of clips that explains the moments best."""
    path = best_path(worth, _CHANGE_OF_CLIP)
    while path:
        # What lies between two runs of one clip was put into it.
        moments, clip = path[0]
        last = max(number for number, (_, other) in enumerate(path) if other == clip)
        mine, path = np.arange(moments.start, path[last][0].stop), path[last + 1 :]
        totals = worth[mine].sum(axis=0)
        rivals = [
            each for each in np.argsort(-totals)[:_MOST_RIVALS] if totals[each] >= _CLOSE_RIVAL * totals[clip]
        ]
        seen_s = times_s[mine[worth[mine, clip] >= worth[mine, clip].max() / 2]]
        yield Sighting(
            Span(seen_s[0], seen_s[-1]), [entries[each] for each in dict.fromkeys([clip, *rivals])]
        )
