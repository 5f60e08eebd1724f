"""What several looks at one track add up to. The net also finds things that merely stand behind it."""

from edge.config.labels import LABELS, Label
from edge.core.values import Box, Pixels
from edge.labels.boxes import likeness, share_within
from edge.labels.net import Detection
from edge.labels.scenery import Scenery

_NOISE_SCORE = 0.3  # a score counts for what it has above this
# A person takes most: that label sounds sirens, and a deer seen from behind can score 0.7 as one.
_PROOF: dict[Label, float] = {"person": 0.45, "animal": 0.3, "vehicle": 0.3}
_RIVALS: dict[Label, Label] = {"person": "animal", "animal": "person"}  # the net mistakes one for the other
# An arm can move alone, but a vehicle moves all at once.
_LEAST_SHARE_IN_TRACK: dict[Label, float] = {"person": 0.25, "animal": 0.25, "vehicle": 0.6}
_FITTING_LIKENESS = 0.3
_SHARE_OF_A_PART = 0.8
_SHARE_IN_PLACE = 0.25  # of its last box, which is in whole blocks and may hold a shadow too


class Evidence:
    def __init__(self, before: Pixels) -> None:
        """`before` is the view a few seconds before the track came."""
        self.before = before
        self.may_be_a_person = False  # the last look found one, who is not proven yet
        self._weights = dict.fromkeys(LABELS, 0.0)

    def add(self, detections: list[Detection], track: Box, scenery: Scenery) -> list[Detection]:
        """Returns this look's best detection of each label that is proven by now."""
        best = {
            found.label: found
            for found in sorted(detections, key=lambda found: found.score)
            if found.score > _NOISE_SCORE
            and _belongs_to(track, found, scenery)
            and not Scenery(scenery.now, self.before).is_unchanged(found.box)  # a statue, or a poster
            and not _is_part_of_a_rival(found, detections)
        }
        for label, found in best.items():
            self._weights[label] += found.score - _NOISE_SCORE
            if (rival := _RIVALS.get(label)) and rival not in best:
                self._weights[rival] -= found.score - _NOISE_SCORE
        self.may_be_a_person = "person" in best and 0 < self._weights["person"] < _PROOF["person"]
        return [found for label, found in best.items() if self._weights[label] >= _PROOF[label]]


def is_still_there(label: Label, box: Box, detections: list[Detection]) -> bool:
    """For what has been proven once, and has not moved since."""
    return any(
        found.label == label and found.score > _NOISE_SCORE and share_within(box, found.box) > _SHARE_IN_PLACE
        for found in detections
    )


def _belongs_to(track: Box, found: Detection, scenery: Scenery) -> bool:
    is_in_track = share_within(found.box, track) > _LEAST_SHARE_IN_TRACK[found.label]
    if found.label == "vehicle":  # a good fit is not enough: what passes a parked one may fit it
        return is_in_track and not scenery.includes(found.box)
    fits = likeness(found.box, track) > _FITTING_LIKENESS  # people and animals pause
    return fits or (is_in_track and not scenery.includes_figure(found.box))


def _is_part_of_a_rival(found: Detection, detections: list[Detection]) -> bool:
    return any(
        other.score > found.score and share_within(found.box, other.box) > _SHARE_OF_A_PART
        for other in detections
        if other.label == _RIVALS.get(found.label)
    )
