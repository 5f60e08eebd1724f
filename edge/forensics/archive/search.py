"""Picks the clips that a copy may show, from their seals alone. Only one seal is in memory at a time."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Floats, Pixels
from edge.forensics.archive.shelf import Entry, Shelf
from edge.forensics.edits import Span
from edge.forensics.footage import Progress
from edge.forensics.framing.framing import Framing
from edge.forensics.grids import Grids
from edge.forensics.sealed.alignment import cheapest_path
from edge.forensics.sealed.cuts import standardised
from edge.forensics.sealed.pace import Moments
from edge.seal.format import BrokenSeal, Seal
from edge.seal.grid import COLUMNS, ROWS

_MOMENT_EVERY_S, _LEAST_MOMENTS, _MOST_MOMENTS = 2, 48, 512
_CHANCE_MATCH = 0.5
_CHANGE_OF_CLIP = 0.6  # costs as much as one moment and a bit that match perfectly
_ALL_DAY_SHARE = 0.9  # where an alarm's clip shows the same moments, that is the likelier source
_CLOSE_RIVAL = 0.85
_MOST_RIVALS = 4


class Sighting(NamedTuple):
    """A run of the copy's moments that one clip explains."""

    span: Span
    entries: list[Entry]  # the likeliest first, then those that explain them about as well


def readings_of(
    copy: Grids, framing: Framing, shelf: Shelf, listed: list[Entry], progress: Progress
) -> Iterator[list[Sighting]]:
    """The likeliest run of clips, and then that of the all-day recording alone, if it is another.

    Alarms' clips are preferred, and one of somebody who takes the same way again may be taken by mistake.
    """
    count = int(np.clip(copy.duration_s / _MOMENT_EVERY_S, _LEAST_MOMENTS, _MOST_MOMENTS))
    moments = Moments(copy, copy.changes(), count)
    pictures = standardised(copy.sketches(moments.times_s, moments.shrink))
    entries, columns = [], []
    for number, entry in enumerate(listed):
        progress(number / len(listed))
        with suppress(BrokenSeal):
            if (opened := shelf.opened(entry)) and opened[0].packed.samples:
                times_s, sketches = _sketches(opened[0], framing, moments.shrink)
                matches = moments.matches(sketches, times_s)
                alike = (pictures * standardised(sketches[matches.argmax(axis=1)])).sum(axis=1)
                worth = (matches.max(axis=1) - _CHANCE_MATCH).clip(0) * alike.clip(0)
                if worth.any():
                    entries.append(entry)
                    columns.append(np.float16(worth * (_ALL_DAY_SHARE if entry.claim.chain else 1)))
    if not entries:
        return
    table = np.stack(columns, axis=1)
    likeliest = list(_sightings(moments.times_s, entries, table))
    yield likeliest
    all_day = [number for number, entry in enumerate(entries) if entry.claim.chain]
    if all_day and not all(sighting.entries[0].claim.chain for sighting in likeliest):
        yield list(_sightings(moments.times_s, [entries[number] for number in all_day], table[:, all_day]))


def _sketches(seal: Seal, framing: Framing, shrink: int) -> tuple[Floats, Pixels]:
    size, window = (
        (COLUMNS // shrink, ROWS // shrink),
        None if framing.visible.all() else framing.window[:ROWS],
    )
    times_s, sketches = np.empty(seal.packed.samples), np.empty((seal.packed.samples, *size[::-1]), np.uint8)
    for number, (time_s, _, grid) in enumerate(seal.samples()):
        times_s[number] = time_s
        cv2.resize(
            grid[:ROWS] if window is None else grid.take(window), size, sketches[number], 0, 0, cv2.INTER_AREA
        )
    return times_s, sketches.reshape(len(sketches), -1)


def _sightings(times_s: Floats, entries: list[Entry], worth: Floats) -> Iterator[Sighting]:
    """The run of clips that explains the moments best, by Viterbi's search."""
    costs = (-row.astype(float) for row in worth)
    path = cheapest_path(costs, np.zeros(len(entries)), _CHANGE_OF_CLIP)
    starts, clips = [start for start, _ in path], [clip for _, clip in path]
    run = 0
    while run < len(path):
        # What lies between two runs of one clip was put into it.
        after = len(clips) - clips[::-1].index(clips[run])
        mine = np.arange(starts[run], starts[after] if after < len(path) else len(worth))
        totals = worth[mine].sum(axis=0, dtype=float)
        rivals = [
            clip
            for clip in np.argsort(-totals)[:_MOST_RIVALS]
            if totals[clip] >= _CLOSE_RIVAL * totals[clips[run]]
        ]
        seen_s = times_s[mine[worth[mine, clips[run]] >= worth[mine, clips[run]].max() / 2]]
        yield Sighting(
            Span(seen_s[0], seen_s[-1]), [entries[clip] for clip in dict.fromkeys([clips[run], *rivals])]
        )
        run = after
