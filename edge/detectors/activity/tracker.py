"""Says which of this picture's blobs continues which track."""

import math

from edge.detectors.activity.blobs import MOST_BLOBS, Blob
from edge.detectors.activity.track import Track

_FASTEST_GAP_PX_S = 40  # how fast the gap to a thing's last place may open
_LOST_S, _UNPROVEN_LOST_S = 0.6, 0.25


class Tracker:
    def __init__(self) -> None:
        self.tracks: list[Track] = []

    def update(self, blobs: list[Blob], time_s: float, elapsed_s: float) -> list[Track]:
        """A track for each blob."""
        waiting = [track for track in self.tracks if time_s - track.seen_s <= _patience_s(track, elapsed_s)]
        found = _match(waiting, blobs, _FASTEST_GAP_PX_S * elapsed_s)
        seen = [found.get(index) or _begin(blob, waiting, time_s) for index, blob in enumerate(blobs)]
        for track, blob in zip(seen, blobs, strict=True):
            track.move_to(blob, time_s)
        unseen = [track for track in waiting if track not in seen and not _swallowed(track, blobs)]
        self.tracks = seen + unseen[:MOST_BLOBS]
        return seen


def _patience_s(track: Track, elapsed_s: float) -> float:
    return max(_LOST_S if track.has_travelled else _UNPROVEN_LOST_S, 1.5 * elapsed_s)


def _match(tracks: list[Track], blobs: list[Blob], reach_px: float) -> dict[int, Track]:
    """The track of each blob that has one, likest pairs first."""
    pairs = []
    for number, track in enumerate(tracks):
        for index, blob in enumerate(blobs):
            gap_px = track.blob.distance_to(blob)
            if gap_px > reach_px:
                continue
            growth = abs(math.log(blob.area / track.blob.area))
            if gap_px <= 0 or growth < 1:
                step = math.dist(track.blob.centre, blob.centre) / max(track.blob.length, blob.length)
                pairs.append((step + growth - track.has_travelled, number, index))
    found: dict[int, Track] = {}
    for _, number, index in sorted(pairs):
        if index not in found and tracks[number] not in found.values():
            found[index] = tracks[number]
    return found


def _begin(blob: Blob, tracks: list[Track], time_s: float) -> Track:
    parents = (track.moved_s for track in tracks if track.blob.distance_to(blob) < 0)
    return Track(blob, time_s, max(parents, default=-math.inf))


def _swallowed(track: Track, blobs: list[Blob]) -> bool:
    return not track.has_travelled and any(track.blob.distance_to(blob) < 0 for blob in blobs)
