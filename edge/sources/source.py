"""What a live source is, and what it feeds."""

import threading
from dataclasses import dataclass
from typing import Protocol

from edge.core.errors import redact
from edge.core.values import Frame, Packet


class SourceError(Exception):
    """The camera failed in a way that trying again may mend."""

    def __init__(self, cause: str) -> None:
        super().__init__(redact(cause))


class Sink(Protocol):
    """Called on the source's threads, so nothing here may wait."""

    def take_packet(self, packet: Packet) -> None: ...

    def wants_frame(self, time_s: float) -> bool:
        """Asked before the work of decoding a frame, and of making it small."""

    def take_frame(self, frame: Frame) -> None: ...

    def take_trouble(self, cause: str) -> None:
        """Something is wrong, though the source carries on or has yet to close."""


class Source(Protocol):
    def capture(self, sink: Sink, stopping: threading.Event) -> None:
        """Feed the sink until stopped, or until a file has played. Otherwise raise SourceError."""


@dataclass(frozen=True)
class Feed:
    """A source, and the name under which its problems are reported."""

    name: str
    source: Source
