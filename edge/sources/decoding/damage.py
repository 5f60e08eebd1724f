"""Where a file's pictures are not the ones that were recorded."""

from collections import deque
from typing import NamedTuple

from edge.sources.codecs.decoder import DEEPEST_REORDERING


class Damage(NamedTuple):
    start_s: float
    end_s: float

    def __str__(self) -> str:
        return f"{self.start_s:.1f} s to {self.end_s:.1f} s"


class DamageLog:
    """Damage lasts from the first frame that may lean on a bad packet, to a keyframe decoded after it.

    Packets are numbered in the order of decoding, and frames by their packets.
    """

    def __init__(self) -> None:
        self.spans: list[Damage] = []
        self._bad: int | None = None  # the latest bad packet, until a keyframe mends it
        self._recent: deque[tuple[int, float]] = deque(maxlen=DEEPEST_REORDERING)

    @property
    def is_open(self) -> bool:
        return self._bad is not None

    def note_bad(self, number: int, time_s: float) -> None:
        """The packet was lost or patched, and shows at this time or later."""
        start_s = min([time_s, *(shown_s for shown, shown_s in self._recent if shown > number)])
        if self.is_open:
            start_s = min(start_s, self.spans[-1].start_s)
        while self.spans and start_s <= self.spans[-1].end_s:
            start_s = min(start_s, self.spans.pop().start_s)
        self.spans.append(Damage(start_s, time_s))
        self._bad = max(number, self._bad or 0)

    def note_frame(self, number: int, time_s: float, is_keyframe: bool) -> None:
        self._recent.append((number, time_s))
        self.last_until(time_s)
        if is_keyframe and self._bad is not None and number > self._bad:
            self._bad = None

    def last_until(self, time_s: float) -> None:
        if self.is_open:
            self.spans[-1] = self.spans[-1]._replace(end_s=time_s)
