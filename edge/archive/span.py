"""A stretch of wall time, by which people look for video."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple, Self

from edge.core.clock import iso_time
from edge.core.errors import InputError

NO_GAP = timedelta(seconds=0.25)  # a clip's length is known only to within a frame or two
_LONGEST_CLIP = timedelta(hours=1)


class Span(NamedTuple):
    start: datetime
    end: datetime

    @classmethod
    def lasting(cls, start_time: str, duration_s: float) -> Self:
        start = moment_of(start_time)
        return cls(start, start + timedelta(seconds=duration_s))

    @property
    def duration_s(self) -> float:
        return (self.end - self.start).total_seconds()

    def overlaps(self, other: "Span") -> bool:
        return self.start < other.end and other.start < self.end

    def start_times(self) -> tuple[str, str]:
        """The earliest and the latest that a clip which overlaps it can have."""
        return iso_time(self.start - _LONGEST_CLIP), iso_time(self.end)


Subject = Span | str  # what is looked for: a span, or an event by its id


def span_between(start_time: str, end_time: str) -> Span:
    """Where a local time comes twice, the span takes in both."""
    span = Span(readings_of(start_time)[0], readings_of(end_time)[-1])
    if span.duration_s <= 0:
        raise InputError("the end of the span must be after its start")
    return span


def moment_of(text: str) -> datetime:
    first, *others = readings_of(text)
    if others:
        raise InputError(f"the clocks change around {text}; add its zone or offset, such as Z or +01:00")
    return first


def readings_of(text: str) -> list[datetime]:
    """In UTC. A time that names no zone is in this machine's, and has two readings as summer time changes."""
    try:
        written = datetime.fromisoformat(text.strip())
        readings = sorted({written.replace(fold=fold).astimezone(UTC) for fold in (0, 1)})
    except (ValueError, OverflowError, OSError):
        readings = []
    if not (readings and 1000 < readings[0].year <= 9000):  # leaves room to add any duration
        raise InputError(f"{text[:40]!r} is not a time such as 2027-03-01 17:45 or 2027-03-01T17:45:00Z")
    return readings
