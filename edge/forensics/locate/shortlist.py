"""Ranks an archive's clips by their headers, so that only the likeliest have to be read whole.

A seal's summary has the clip's usual view, and a few of its movements. If a copy shows such a moment, it has
that movement somewhere, whatever its speed, direction or order. A copy that was not encoded again also has
the clip's packet sizes, which tell apart even clips in which nothing moves.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from edge.archive.folders import VIDEO_SUFFIX
from edge.core.values import Bools, Floats, Ints, Pixels
from edge.forensics.footage import Footage, Progress
from edge.forensics.grids import Grids, evenly
from edge.forensics.locate.shelf import Entry, Shelf
from edge.forensics.register.fit import likeness, outlines
from edge.forensics.register.framing import Framing
from edge.forensics.register.viewfinder import Viewfinder
from edge.seal.format import BrokenSeal, peek
from edge.seal.grid import COLUMNS, ROWS
from edge.seal.summary import (
    LAG_S,
    PARTS,
    STILL_LEVELS,
    is_summary,
    movements_in,
    sketch_of,
    view_in,
)
from edge.sources.demuxing.boxes import header_boxes
from edge.sources.opening.file import open_demuxer

LISTED = 200  # and six more for each further stretch of the copy
MOST_VIEWS = 5  # in which the copy is sought at every zoom and turn, for about a second each

_SAME_VIEW, _FIRM_ENOUGH, _TURNED_SHARE = 0.7, 0.95, 0.9
_ZOOMS = 1.08 ** np.arange(-14, 12)
_STRETCH_S, _MOST_STRETCHES = 5, 128  # each is ranked by itself, as a copy may join many clips
_SPEEDS = (0.25, 0.5, 1, 2, 4, 8)
_MOST_MOMENTS = 8192  # at normal speed, and an eighth as many at each other
_BATCH = 16  # clips, whose movements are compared at once
_RUN_HASH = np.array([1, -1 << 13, 1 << 26, -1 << 39])


def shortlist(footage: Footage, shelf: Shelf, progress: Progress) -> tuple[Framing, list[Entry]]:
    """The framing, and the usable clips that the copy may show, likeliest first.

    A seal without a summary is always among them, as nothing else can tell what it shows.
    """
    entries, views, is_summed_up = _views(shelf)
    if not entries:
        return Framing.plain(), []
    exact = _ranks_by_packets(footage.path, entries)
    as_it_is = _Copy(footage, Framing.plain())
    first = np.argsort(np.minimum(exact, as_it_is.ranks_by_look(views)), kind="stable")[: LISTED // 8]
    guesses = dict.fromkeys([*first, *_varied(views)] if len(entries) > LISTED else range(len(entries)))
    framing = _framing_in(footage, shelf, [entries[number] for number in guesses])
    # A fit can slip, so the copy as it is keeps a say.
    copies = [as_it_is] if framing.is_like(Framing.plain()) else [_Copy(footage, framing), as_it_is]
    ranks = [exact]
    for number, copy in enumerate(copies):
        by_movement, by_look = copy.ranks_by_movement(entries, progress), copy.ranks_by_look(views)
        ranks.append(np.minimum(by_movement + 1, 2 * by_look + 2) * (1 + 3 * number))
    rank = np.min(ranks, axis=0)
    # Clips are named by their time, and a copy that shows two probably shows the one between them.
    rank[1:-1] = np.minimum(rank[1:-1], np.maximum(rank[:-2], rank[2:]) + 0.5)
    order = np.argsort(rank, kind="stable")
    is_listed = np.cumsum(is_summed_up[order]) <= LISTED + 6 * (as_it_is.stretches - 1)
    return framing, [entries[number] for number in order[is_listed | ~is_summed_up[order]]]


class _Copy:
    """The copy as a summary would have it, in those parts of the view that it shows."""

    def __init__(self, footage: Footage, framing: Framing) -> None:
        self._grids = grids = footage.grids_in(framing)
        cover = sketch_of(framing.visible)
        self._shown = cover == cover.max()
        self.stretches = int(np.clip(grids.duration_s // _STRETCH_S, 1, _MOST_STRETCHES))
        self._edges_s = np.linspace(grids.times_s[0], grids.end_s, self.stretches + 1)

    def ranks_by_look(self, views: Pixels) -> Floats:
        """By the nearest view, and by the nearest under any tone curve."""
        theirs = views[:, self._shown].astype(np.float32)
        energy = np.einsum("ij,ij->i", theirs, theirs)
        theirs -= (means := theirs.mean(axis=1))[:, None]
        variety, ranks = np.einsum("ij,ij->i", theirs, theirs) + 1, np.full(len(views), np.inf)
        for start_s, end_s in zip(self._edges_s, self._edges_s[1:], strict=False):
            ours = np.median(self._sketches(np.linspace(start_s, end_s, 15, endpoint=False)), axis=0)
            curves = np.linalg.qr(np.vander(ours / 255, 4))[0].astype(np.float32)
            distance = energy - 2 * (theirs @ ours + means * ours.sum())
            for misfit in (distance, -((theirs @ curves) ** 2).sum(axis=1) / variety):
                ranks = np.minimum(ranks, _ranks(-misfit))
        return ranks

    def ranks_by_movement(self, entries: list[Entry], progress: Progress) -> Floats:
        """By how nearly each clip's movements are found in some stretch of the copy."""
        times_s, changes = map(np.concatenate, zip(*map(self._changes, _SPEEDS), strict=True))
        if not len(times_s):
            return np.full(len(entries), np.inf)
        ours = self._unit(changes[np.argsort(times_s)], STILL_LEVELS)
        starts = np.unique(np.searchsorted(np.sort(times_s), self._edges_s[:-1]).clip(max=len(ours) - 1))
        scores = np.zeros((len(starts), len(entries)), np.float32)
        for first in range(0, len(entries), _BATCH):
            progress(first / len(entries))
            theirs, counts = movements_in([_summary(entry) for entry in entries[first : first + _BATCH]])
            alike = np.abs(self._unit(theirs[:, self._shown], 1) @ ours.T)  # played either way
            alike = np.maximum.reduceat(alike, starts, axis=1)
            clips = first + np.repeat(np.arange(len(counts)), counts)
            # Of many who take the same way, only one matches nearly perfectly, time after time.
            np.add.at(scores.T, clips, (alike / (1.005 - alike)) ** 2)
        return np.min([np.where(row > 0, _ranks(row), np.inf) for row in scores], axis=0)

    def _changes(self, speed: float) -> tuple[Floats, Floats]:
        """When something moves, and how, if the copy plays at this speed."""
        grids, lag_s = self._grids, LAG_S / speed
        step_s = max(lag_s / 5, grids.interval_s, grids.duration_s / _MOST_MOMENTS)
        times_s = np.arange(grids.times_s[0], grids.end_s, step_s)
        changes = self._sketches(times_s + max(lag_s, grids.interval_s)) - self._sketches(times_s)
        moving = np.flatnonzero(np.abs(changes).max(axis=1) >= STILL_LEVELS)
        moving = moving[evenly(len(moving), _MOST_MOMENTS // (1 if speed == 1 else 8))]
        return times_s[moving], changes[moving]

    def _sketches(self, times_s: Floats) -> Floats:
        return np.stack([sketch_of(self._grids[n])[self._shown] for n in self._grids.nearest(times_s)])

    @staticmethod
    def _unit(changes: Floats, noise: float) -> Floats:
        """Without what all parts share, which is a change of exposure."""
        changes = changes - changes.mean(axis=1, keepdims=True)
        return changes / np.sqrt(np.einsum("ij,ij->i", changes, changes) + noise**2)[:, None]


def _ranks(scores: Floats) -> Ints:
    return np.argsort(np.argsort(-scores, kind="stable"))


def _summary(entry: Entry) -> bytes:
    """Read again when needed, as a large archive's would fill the memory."""
    with suppress(BrokenSeal, OSError):
        if is_summary(summary := peek(entry.path)[2]):
            return summary
    return b""


def _views(shelf: Shelf) -> tuple[list[Entry], Pixels, Bools]:
    entries = [entry for entry in shelf.entries if entry.path not in shelf.unusable]
    views, is_summed_up = np.zeros((len(entries), PARTS), np.uint8), np.zeros(len(entries), bool)
    for number, entry in enumerate(entries):
        if summary := _summary(entry):
            views[number], is_summed_up[number] = view_in(summary), True
        elif (view := _first_view(shelf, entry)) is not None:
            views[number] = np.rint(sketch_of(view))
    return entries, views, is_summed_up


def _ranks_by_packets(copy: Path, entries: list[Entry]) -> Floats:
    """By how many runs of packet sizes the copy shares with the table in each clip's MP4 header."""

    def runs(sizes: Ints) -> list[int]:
        # Of differences, since another container may add some bytes to every packet.
        return (
            np.convolve(np.diff(sizes.astype(np.int64)), _RUN_HASH, "valid").tolist()
            if len(sizes) > 4
            else []
        )

    with open_demuxer(copy) as file:
        ours = set(runs(np.array([packet.size for packet, _ in file.pictures()])))
    counts = np.zeros(len(entries))
    for number, entry in enumerate(entries):
        with suppress(OSError, ValueError):
            for table in header_boxes(entry.path.with_suffix(VIDEO_SUFFIX))[b"stsz"]:
                counts[number] = len(ours.intersection(runs(np.frombuffer(table, ">u4", offset=12))))
    return np.where(counts > 0, _ranks(counts), np.inf)


def _varied(views: Pixels) -> Iterator[int]:
    """Each is the least like those before it, so they cover every camera and every light."""
    shapes = views - views.mean(axis=1, keepdims=True, dtype=np.float32)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1
    energy, distances = np.einsum("ij,ij->i", shapes, shapes), np.full(len(views), np.inf)
    for _ in range(LISTED // 2):
        yield (number := int(distances.argmax()))
        distances = np.minimum(distances, energy + energy[number] - 2 * (shapes @ shapes[number]))


def _framing_in(footage: Footage, shelf: Shelf, entries: list[Entry]) -> Framing:
    finder, best = Viewfinder(footage.stills), None
    for entry in islice(_likeliest_views(footage, finder, shelf, entries), MOST_VIEWS):
        if opened := shelf.opened(entry):
            with suppress(BrokenSeal), Grids(opened[0].samples()) as grids:
                found = finder.find(grids, entry.claim)
                best = found if found and (not best or found.weight > best.weight) else best
        if best and best.firmness >= _FIRM_ENOUGH:
            break
    return best.framing if best else Framing.plain()


def _likeliest_views(
    footage: Footage, finder: Viewfinder, shelf: Shelf, entries: list[Entry]
) -> Iterator[Entry]:
    """One clip for each view: two that are most like the whole copy, and then those that may contain it."""
    seen = [(view, entry) for entry in entries if (view := _first_view(shelf, entry)) is not None]
    views: dict[Entry, Floats] = {}
    for view, entry in sorted(seen, key=lambda each: -_promise(finder, each[0])):
        edges = outlines(view)
        if all(likeness(edges, other) < _SAME_VIEW for other in views.values()):
            views[entry] = edges
    yield from list(views)[:2]
    usual = np.median(footage.stills.pictures, axis=0).astype(np.float32)
    scaled = cache(lambda size: outlines(cv2.resize(usual, size, interpolation=cv2.INTER_AREA)))

    def best_place(entry: Entry) -> float:
        width, height = entry.claim.width or footage.width, entry.claim.height or footage.height
        tallness = np.clip(width / height * footage.height / footage.width, 0.25, 4)
        sizes = {(round(zoom * COLUMNS), round(zoom * tallness * ROWS)) for zoom in _ZOOMS}
        # Either has to fit in the other. A small part is more easily matched by chance.
        return max(
            cv2.matchTemplate(views[entry], shown, cv2.TM_CCORR_NORMED).max()
            * min(x * y, COLUMNS * ROWS) ** 0.25
            for x, y in sizes
            if (x - COLUMNS) * (y - ROWS) >= 0
            for shown in (scaled((x, y)), np.fliplr(scaled((x, y))))
        )

    yield from sorted(list(views)[2:], key=best_place, reverse=True)


def _promise(finder: Viewfinder, view: Pixels) -> float:
    """A camera whose `upside_down` was changed has its view both ways up, and few copies are turned."""
    alike, framing = finder.glance(view)
    is_upright = (framing.to_copy.diagonal() > 0).all()
    return alike * (1 if is_upright else _TURNED_SHARE)


def _first_view(shelf: Shelf, entry: Entry) -> Pixels | None:
    with suppress(BrokenSeal):
        if opened := shelf.opened(entry):
            return next((sample.grid[:ROWS] for sample in opened[0].samples()), None)
    return None
