"""Stands in for the pipeline where a test is about what happens after an alarm. It is ready at once."""

from dataclasses import replace
from types import SimpleNamespace

from edge.core.values import Box, Event

_RED = 168  # in V: the walker's coat is above it, and nothing in the hallway is


class RedCoatDetector:
    teaching = False

    def __init__(self, settings):
        self._gap_s, self._open, self._count = settings.gap_s, None, 0

    def process(self, frame):
        now_s = frame.time_s
        events, boxes = self.advance(now_s), (Box(0, 0, 1, 1),) if frame.v.max() > _RED else ()
        if boxes and not self._open:
            self._count += 1
            self._open = Event(self._count, "activity", "start", now_s, now_s, now_s, ("motion",), (), boxes)
            events += (self._open,)
        if boxes:
            self._open = replace(self._open, end_s=now_s)
        return SimpleNamespace(events=events, boxes=boxes, active_zones=frozenset(), ready=True)

    def advance(self, time_s):
        return self.finish() if self._open and time_s - self._open.end_s >= self._gap_s else ()

    def finish(self):
        event, self._open = self._open, None
        return (replace(event, phase="end"),) if event else ()

    def reconfigure(self, settings):
        self._gap_s = settings.gap_s

    def export_model(self):
        return None
