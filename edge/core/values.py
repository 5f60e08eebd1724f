"""The values that pass between layers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from numpy.typing import NDArray

# The names say what an array holds. Their dtype is left open, as OpenCV's stubs lose it at every call.
Pixels: TypeAlias = NDArray[Any]  # uint8
Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Bools: TypeAlias = NDArray[Any]

EventKind = Literal["activity", "tamper", "cut", "transition", "lighting"]
TamperReason = Literal["covered", "defocused", "moved", "frozen"]


class Box(NamedTuple):
    """A rectangle in fractions of the frame, measured from its top left."""

    left: float
    top: float
    right: float
    bottom: float

    def rounded(self) -> "Box":
        return Box(*(round(float(edge), 3) for edge in self))


class TrackedBox(NamedTuple):
    """Where one moving thing is now."""

    id: int  # the same for as long as the thing is followed, and never another's
    box: Box


@dataclass(frozen=True, slots=True)
class Frame:
    """A small, upright picture in full-range YUV. Its planes are contiguous, and nobody writes to them."""

    index: int  # among all of the source's frames, analysed or not, from 0
    time_s: float  # monotonic, on the same line as the source's packets
    y: Pixels
    u: Pixels  # half as wide and high as y
    v: Pixels
    picture: Callable[[], Pixels]  # the same moment in BGR, large enough for people to look at; slow


@dataclass(frozen=True, slots=True)
class StreamFormat:
    """What a muxer must know of a run of packets. Packets of different formats never share a clip."""

    codec: str  # what is recorded is "h264" or "hevc"
    size_px: tuple[int, int] = (0, 0)  # width and height, before any rotation
    profile: str | None = None
    rotation_degrees: int = 0  # anticlockwise, to be applied by the player


@dataclass(frozen=True, slots=True)
class Packet:
    """One encoded frame in Annex B form. Decoding can start at a keyframe, which has the parameter sets."""

    data: bytes
    time_s: float  # when it is shown; with B-frames that is not the order of the packets
    keyframe: bool
    format: StreamFormat
    # Decoded from the latest keyframe, its picture is not whole: it is a B-frame that leans on the GOP
    # before (an open GOP), or the camera is still renewing the view a strip at a time (intra refresh).
    is_partial: bool = False
    is_open: bool = False  # it is the first whole picture since that keyframe, but partial ones may follow


def first_shown_s(packets: Sequence[Packet]) -> float:
    """Where a clip of these begins. What comes before its first whole picture is only decoded."""
    return next((packet for packet in packets if not packet.is_partial), packets[0]).time_s


@dataclass(frozen=True, slots=True)
class Finding:
    """One detector's evidence in one frame."""

    detector: str
    kind: EventKind
    start_s: float  # when the change began, which is often before this frame
    boxes: tuple[Box, ...] = ()
    reason: TamperReason | None = None
    zones: tuple[str, ...] = ()
    track: int | None = None  # of activity: the id of the thing in the box


@dataclass(frozen=True, slots=True)
class Event:
    """Findings of one kind that belong together, as they stand at one moment."""

    number: int  # the same in every phase, and unique in one pipeline
    kind: EventKind
    phase: Literal["start", "end"]
    start_s: float  # when it began
    raised_s: float  # when it was decided
    end_s: float  # its last evidence so far
    detectors: tuple[str, ...]
    zones: tuple[str, ...] = ()
    boxes: tuple[Box, ...] = ()
    reason: TamperReason | None = None


class Score(NamedTuple):
    """A detector's statistic in one frame, and the level at which it reports."""

    value: float
    threshold: float
