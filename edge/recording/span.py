"""A stretch of wall time, by which people look for video."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple, Protocol, Self, TypeVar

from edge.core.errors import InputError

NO_GAP = timedelta(seconds=0.25)  # a clip's length is known only to within a frame or two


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


class _Filmed(Protocol):
    @property
    def span(self) -> Span: ...


_Video = TypeVar("_Video", bound=_Filmed)


def fewest_covering(span: Span, videos: Iterable[_Video]) -> list[_Video]:
    """In order, and showing all of the span that any of them shows. An alarm is also in the all-day video."""
    waiting = sorted(((video.span, video) for video in videos), key=lambda pair: pair[0], reverse=True)
    chosen, until = [], span.start
    while waiting and until < span.end:
        until = max(until, waiting[-1][0].start)
        begun = []
        while waiting and waiting[-1][0].start <= until + NO_GAP:
            begun.append(waiting.pop())
        longest, video = max(begun, key=lambda pair: pair[0].end)
        if longest.end > until and longest.overlaps(span):
            chosen.append(video)
            until = longest.end
    return chosen


def span_between(start_time: str, end_time: str) -> Span:
    span = Span(moment_of(start_time), moment_of(end_time))
    if span.duration_s <= 0:
        raise InputError("the end of the span must be after its start")
    return span


def moment_of(text: str) -> datetime:
    """In UTC. A time that names no zone is in this machine's."""
    try:
        moment = datetime.fromisoformat(text.strip()).astimezone(UTC)
    except (ValueError, OverflowError):
        moment = None
    if moment is None or moment.year > 9000:  # leaves room to add any duration
        raise InputError(f"{text[:40]!r} is not a time such as 2027-03-01 17:45 or 2027-03-01T17:45:00Z")
    return moment
