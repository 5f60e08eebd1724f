"""What came of holding a copy, or a part of it, against one clip. Times and places are the whole copy's."""

from dataclasses import dataclass, field

from edge.forensics.edits import Edit, Span
from edge.forensics.outcome import Counterpart, Part, Trace
from edge.forensics.register.pairing import Pair


@dataclass
class Comparison:
    part: Part
    edits: list[Edit] = field(default_factory=list)  # with positive evidence
    covers: list[Edit] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # why the copy cannot be cleared
    differing_s: float = 0.0  # for how long regions differ, with positive evidence or without
    is_dated: bool = False
    changes: list[str] = field(default_factory=list)
    not_covered: list[Span] = field(default_factory=list)
    still_ends: list[Span] = field(default_factory=list)  # which may be held pictures
    trace: Trace | None = None
    counterparts: dict[float, Counterpart] = field(default_factory=dict)
    pairs: list[Pair] = field(default_factory=list)  # none where the two could not be laid over each other
