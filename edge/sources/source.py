"""What a live source is, and what it feeds."""

import threading
from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

from edge.core.errors import redact
from edge.core.values import Frame, Packet


class SourceError(Exception):
    """The camera failed in a way that trying again may mend. Its text is "the cause; what mends it"."""

    def __init__(self, cause: str) -> None:
        super().__init__(redact(cause))


class Need(Enum):
    EVERY_FRAME = auto()
    CHANGES = auto()  # all is calm: every frame, from the moment that anything stirs
    KEYFRAMES = auto()  # disarmed: only enough to notice tampering


class Sink:
    """Takes what a source gives. It is called on the source's threads, so it must not keep them waiting."""

    may_doze = False  # whether frames may be left out, as far as `need` allows
    records = analyses = True  # with a sub-stream, each stream's sink does only one of these

    def take_packet(self, packet: Packet) -> None: ...

    def wants_frame(self, time_s: float) -> bool:
        """Asked before the work of decoding a frame, and of making it small."""
        return True

    def take_frame(self, frame: Frame) -> None: ...

    def has_room(self, patience_s: float = 0.0) -> bool:
        """For one more frame. Catching up goes no faster than this allows."""
        return True

    def need(self) -> Need:
        return Need.EVERY_FRAME

    def take_unseen(self, gop: list[Packet]) -> None:
        """A keyframe. The list grows by the packets that are dozed through, and is emptied on waking."""

    def take_trouble(self, cause: str) -> None:
        """Something is wrong, though the source carries on or has yet to close."""

    def take_outage(self, cause: str) -> None:
        """No video has come yet, and the source goes on waiting. The first packet or frame ends it."""

    def take_lag(self, lag_s: float) -> None:
        """The sub-stream shows each moment this much later than the main stream does."""


class Source(Protocol):
    def capture(self, sink: Sink, stopping: threading.Event) -> None:
        """Feed the sink until stopped, or until a file has played. Otherwise raise SourceError."""


@dataclass(frozen=True)
class Feed:
    name: str  # under which its problems are reported
    source: Source
