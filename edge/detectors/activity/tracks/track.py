"""One blob through time, and the evidence that has added up for it."""

import itertools
import math

import numpy as np

from edge.core.values import Floats
from edge.detectors.activity.codebook import Novelty
from edge.detectors.activity.tracks.blobs import Blob
from edge.detectors.activity.tracks.travel import Travel, Waypoint
from edge.stats.forgetting import forgetting_rate

# Evidence is in units of its threshold.
MOST_EVIDENCE = 2.5  # so that it soon runs out when a thing has gone
MOST_STEP = 0.5  # no single picture raises an alarm, however slow the camera
_RECHECK_S = 0.45  # optical flow is spared this long for a thing that is beyond doubt
HABIT_S = 10.0  # to stay this long is not to pass by
_STILL_S, _ROUTINE_WITHIN_S = 2.0, 60.0
_WORD_MEMORY_S = _CUE_MEMORY_S = 1.5
_LEAST_NOVEL_SHARE = 0.45

_ids = itertools.count(1)


class Track:
    def __init__(self, here: Waypoint, whole: "Track | None" = None) -> None:
        """A piece that breaks off a `whole` is as real, as routine and as settled as that, to begin with."""
        self.id: int = next(_ids)
        self.whole_id = whole.id if whole else None
        self.blob, self.origin, self.largest_area = here.blob, here.blob.centre, here.blob.area
        self.born_s = self.seen_s = self._checked_s = self._stirred_s = here.time_s
        self.travel, self.drift_px_s = Travel(here), np.zeros(2)
        self._usual_cues: Floats | None = None
        self.swelling = 0.0  # by how much its log area has just changed
        self.evidence: float = min(whole.evidence, 1) if whole else 0.0
        self.is_real: bool = whole.is_real if whole else False
        self._territory: Floats = whole._territory if whole else _extent(here.blob)
        self._settled_s: float = whole._settled_s if whole else here.time_s
        self._novel_blocks: float = whole._novel_blocks if whole else 1.0
        self._routine_blocks: float = whole._routine_blocks if whole else 0.0

    @property
    def age_s(self) -> float:
        return self.seen_s - self.born_s

    @property
    def stayed_s(self) -> float:
        """How long it has stood, or gone to and fro, without reaching new ground."""
        return self.seen_s - self._settled_s

    @property
    def is_habit(self) -> bool:
        return self.stayed_s >= HABIT_S

    @property
    def novelty(self) -> float:
        """Above 1 until the codebook has found most of it routine."""
        return self._novel_blocks / (self._novel_blocks + self._routine_blocks) / _LEAST_NOVEL_SHARE

    def move_to(self, here: Waypoint) -> None:
        blob, now_s = here.blob, here.time_s
        # The centre of a blob that has merged or split says nothing of its speed.
        self.swelling = abs(math.log(blob.area / self.blob.area))
        is_alike = self.swelling < math.log(2)
        self.drift_px_s = is_alike * (blob.centre - self.blob.centre) / (now_s - self.seen_s)
        self.blob, self.seen_s, self.largest_area = blob, now_s, max(self.largest_area, blob.area)
        is_due = self.evidence < MOST_EVIDENCE or now_s - self._checked_s >= _RECHECK_S
        if self.travel.reach(here, measure=is_due) and is_due:
            self._checked_s = now_s
        territory_px = max(self._territory[:2] + self._territory[2:])
        if (_extent(blob) - self._territory).max() > territory_px / 3:
            self._territory, self._settled_s = np.maximum(self._territory, _extent(blob)), now_s

    def forget_travels(self) -> None:
        """The background has taken it in, so what stays in this place from now on is its ghost."""
        self.origin, self.travel = self.blob.centre, Travel(self.travel.earlier)

    def add_cues(self, values: Floats, elapsed_s: float) -> Floats:
        """Returns their means over the last seconds."""
        usual = values if self._usual_cues is None else self._usual_cues
        self._usual_cues = usual + forgetting_rate(elapsed_s, _CUE_MEMORY_S) * (values - usual)
        return self._usual_cues

    def add_evidence(self, step: float) -> None:
        """Page's sum. A thing is real from when that reaches 1 until it has run out."""
        self.evidence = min(max(self.evidence + min(step, MOST_STEP), 0), MOST_EVIDENCE)
        self.is_real = self.evidence >= 1 or (self.is_real and self.evidence > 0)

    def settle(self, is_stirring: bool, absorb_s: float) -> None:
        """What has stayed for `absorb_s` loses its evidence, and so becomes background.

        No background can hold a swing, so what still stirs is left to the codebook for as long as that helps.
        Somebody who walks about is never absorbed.
        """
        self._stirred_s = self.seen_s if is_stirring else self._stirred_s
        is_still = self.seen_s - self._stirred_s >= _STILL_S
        is_unlearned = self.novelty > 1 and self.travel.legs < 1 and self.stayed_s >= _ROUTINE_WITHIN_S
        if self.stayed_s >= absorb_s and (is_still or is_unlearned):
            self.evidence, self.is_real = 0.0, False

    def add_words(self, novelty: Novelty, elapsed_s: float) -> None:
        novel, routine = map(self.blob.blocks_among, (novelty.novel, novelty.routine))
        if self.is_real and self._novel_blocks > 4 * self._routine_blocks and not self.is_habit:
            routine = 0  # a stranger is still one while he passes before a swing
        if novel or routine:
            kept = 1 - forgetting_rate(elapsed_s, _WORD_MEMORY_S)
            self._novel_blocks = kept * self._novel_blocks + novel
            self._routine_blocks = kept * self._routine_blocks + routine


def _extent(blob: Blob) -> Floats:
    """Its bounds, each counted outwards."""
    return np.array([-blob.left, -blob.top, blob.right, blob.bottom])
