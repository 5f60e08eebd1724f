"""Says which of this picture's blobs continues which track."""

import math

from edge.detectors.activity.tracks.blobs import MOST_BLOBS, Blob
from edge.detectors.activity.tracks.track import Track
from edge.detectors.activity.tracks.travel import Waypoint

UNSEEN_LOSS_PER_S = 1.5  # of evidence
_FASTEST_GAP_PX_S = 40  # how fast the gap to a thing's last place may open


class Tracker:
    def __init__(self) -> None:
        self.tracks: list[Track] = []  # those that were just seen come first

    def update(self, places: list[Waypoint], time_s: float, elapsed_s: float) -> list[Track]:
        """A track for each place."""
        patience_s = 2.5 * elapsed_s  # a track with no evidence may be missing from one picture
        waiting = [track for track in self.tracks if track.evidence or time_s - track.seen_s <= patience_s]
        found = _match(waiting, [place.blob for place in places], _FASTEST_GAP_PX_S * elapsed_s)
        seen = [found.get(index) or Track(at, _whole(at.blob, waiting)) for index, at in enumerate(places)]
        for index, track in found.items():
            track.move_to(places[index])
        unseen = [track for track in waiting if track not in seen and not _is_swallowed(track, seen)]
        # A new piece has not been weighed either. If it lost nothing, pieces could hand an alarm on for ever.
        for track in unseen + [track for track in seen if track not in waiting]:
            track.add_evidence(-UNSEEN_LOSS_PER_S * elapsed_s)
        self.tracks = seen + unseen[:MOST_BLOBS]
        return seen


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
                claim = min(track.evidence, 1) * min(
                    1 + track.novelty, 2
                )  # where two merge, a stranger goes on
                pairs.append((step + growth - claim, number, index))
    found: dict[int, Track] = {}
    for _, number, index in sorted(pairs):
        if index not in found and tracks[number] not in found.values():
            found[index] = tracks[number]
    return found


def _whole(blob: Blob, tracks: list[Track]) -> Track | None:
    """The thing that a new blob has broken off."""
    around = (track for track in tracks if track.evidence and track.blob.distance_to(blob) < 0)
    return max(around, key=lambda track: track.evidence, default=None)


def _is_swallowed(track: Track, seen: list[Track]) -> bool:
    return any(other.evidence >= track.evidence and other.blob.distance_to(track.blob) < 0 for other in seen)
