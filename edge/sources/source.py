"""What a live source is, and what it feeds."""

import threading
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from edge.core.errors import redact
from edge.core.values import Frame, Packet

if TYPE_CHECKING:  # it imports this file
    from edge.sources.dozing.sink import DozeSink


class SourceError(Exception):
    """The camera failed in a way that trying again may mend. Its text is "the cause; what mends it"."""

    def __init__(self, cause: str) -> None:
        super().__init__(redact(cause))


class Sink(Protocol):
    """Called on the source's threads, so nothing here may wait."""

    @property
    def doze_sink(self) -> "DozeSink | None":
        """Whom to ask whether frames may be left out. None: they never may."""

    def take_packet(self, packet: Packet) -> None: ...

    def wants_frame(self, time_s: float) -> bool:
        """Asked before the work of decoding a frame, and of making it small."""

    def take_frame(self, frame: Frame) -> None: ...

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
    """A source, and the name under which its problems are reported."""

    name: str
    source: Source
