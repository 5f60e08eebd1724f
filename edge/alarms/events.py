"""Turns findings into events that start once and end once."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from edge.core.values import Box, Event, EventKind, Finding

MOST_BOXES = 8
_INSTANT: tuple[EventKind, ...] = ("cut", "transition")
_LASTING: tuple[EventKind, ...] = ("tamper", "activity", "lighting")
# Evidence in one frame and the next is one event whatever the gap, unless the stream broke off between.
_LONGEST_FRAME_S = 1.5


class EventBook:
    def __init__(self, gap_s: float) -> None:
        self.gap_s = gap_s
        self._numbers = itertools.count(1)
        self._open: dict[EventKind, Event] = {}
        self._ended_s: dict[EventKind, float] = {}
        self._frame_s = -math.inf

    @property
    def active_zones(self) -> frozenset[str]:
        event = self._open.get("activity")
        return frozenset(event.zones if event else ())

    @property
    def has_open_event(self) -> bool:
        return bool(self._open)

    def record(self, findings: Sequence[Finding], time_s: float) -> list[Event]:
        """The starts and ends that one frame's findings decide."""
        changes = self.announce(findings, time_s)
        for kind in _LASTING:
            evidence = [finding for finding in findings if finding.kind == kind]
            event = self._open.get(kind)
            if event and self._is_over(event, evidence, time_s):
                changes += self.end(kind)
            if evidence and kind in self._open:
                self._open[kind] = _extended(self._open[kind], evidence, time_s)
            elif evidence:
                self._open[kind] = self._begin(evidence, time_s)
                changes.append(self._open[kind])
        self._frame_s = time_s
        return changes

    def announce(self, findings: Sequence[Finding], time_s: float) -> list[Event]:
        """Both phases of each cut and transition. Each is an event of its own, however close the next."""
        changes = []
        for finding in findings:
            if finding.kind in _INSTANT:
                event = self._begin([finding], time_s)
                event = replace(event, end_s=event.start_s) if finding.kind == "cut" else event
                changes += [event, replace(event, phase="end")]
        return changes

    def expire(self, time_s: float) -> list[Event]:
        """End what has had no evidence for the gap. Tampering ends only on seeing the view again."""
        silent = [kind for kind, event in self._open.items() if time_s - event.end_s >= self.gap_s]
        return self.end(*(kind for kind in silent if kind != "tamper"))

    def end(self, *kinds: EventKind) -> list[Event]:
        events = [self._open.pop(kind) for kind in kinds if kind in self._open]
        self._ended_s |= {event.kind: event.end_s for event in events}
        return [replace(event, phase="end") for event in events]

    def end_all(self) -> list[Event]:
        return self.end(*self._open)

    def _is_over(self, event: Event, evidence: list[Finding], time_s: float) -> bool:
        if event.kind == "tamper":
            return not evidence or evidence[0].reason != event.reason
        unbroken = evidence and event.end_s == self._frame_s and time_s - event.end_s <= _LONGEST_FRAME_S
        return not unbroken and time_s - event.end_s >= self.gap_s

    def _begin(self, evidence: list[Finding], time_s: float) -> Event:
        kind = evidence[0].kind
        start_s = max(min(finding.start_s for finding in evidence), self._ended_s.get(kind, -math.inf))
        event = Event(
            next(self._numbers),
            kind,
            "start",
            min(start_s, time_s),
            time_s,
            time_s,
            (),
            reason=evidence[0].reason,
        )
        return _extended(event, evidence, time_s)


def _extended(event: Event, evidence: list[Finding], time_s: float) -> Event:
    return replace(
        event,
        end_s=time_s,
        detectors=_joined(event.detectors, (finding.detector for finding in evidence)),
        zones=_joined(event.zones, (zone for finding in evidence for zone in finding.zones)),
        boxes=_covering(event.boxes, boxes_of(evidence)),
    )


def boxes_of(findings: Iterable[Finding]) -> tuple[Box, ...]:
    return tuple(dict.fromkeys(box for finding in findings for box in finding.boxes))


def _joined(names: tuple[str, ...], more: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys([*names, *more]))


def _covering(boxes: tuple[Box, ...], more: Iterable[Box]) -> tuple[Box, ...]:
    """At most MOST_BOXES that cover them all. Each new box joins one that it touches, and so marks a path."""
    cover = list(boxes)
    for box in more:
        if any(_covers(other, box) for other in cover):
            continue
        nearest = min(cover, key=lambda other: _gap(box, other), default=None)
        if nearest is None or (_gap(box, nearest) > 0 and len(cover) < MOST_BOXES):
            cover.append(box)
        else:
            cover[cover.index(nearest)] = Box(
                *map(min, box[:2], nearest[:2]), *map(max, box[2:], nearest[2:])
            )
    return tuple(cover)


def _covers(one: Box, other: Box) -> bool:
    return (
        one.left <= other.left
        and one.top <= other.top
        and one.right >= other.right
        and one.bottom >= other.bottom
    )


def _gap(one: Box, other: Box) -> float:
    return max(one.left - other.right, other.left - one.right, one.top - other.bottom, other.top - one.bottom)
