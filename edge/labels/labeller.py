"""The thread that runs the net. Nothing waits for it, and it keeps to its share of a core."""

import logging
import math
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from edge.config.labels import Label
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.core.problems import LOSS_SHOWN_S, Problems
from edge.core.values import Frame, TrackedBox
from edge.labels.evidence import is_still_there
from edge.labels.look import look_at
from edge.labels.net import Net
from edge.labels.presence import Presence, Visitor
from edge.labels.recogniser import Recogniser, Sighting
from edge.labels.scenery import Past, Scenery
from edge.labels.trial import load_net
from edge.system.workers import Worker

log = logging.getLogger(__name__)

BURST_CPU_S = 1.0  # saved up while nothing happens, so that a visitor's first looks follow each other at once
IDLE_S = 10.0


class _Offer(NamedTuple):
    event_id: str
    frame: Frame
    tracks: tuple[TrackedBox, ...]
    scenery: Scenery


class Labeller(Worker):
    """The analyser calls `offer` for every frame, and collects the `sightings` a frame or more later."""

    def __init__(self, model: Path, cpu_share: float, clock: Clock, problems: Problems) -> None:
        super().__init__("labeller", clock)
        self._model, self._cpu_share, self._problems = model, cpu_share, problems
        self._past, self._presence = Past(), Presence()
        self._open_id: str | None = None
        self._offers: deque[_Offer] = deque(maxlen=1)  # the newest frame is the one worth a look
        self._searches: deque[tuple[Visitor, Frame]] = deque(maxlen=1)
        self._sightings: deque[tuple[str, Sighting]] = deque()  # two looks' at most, between two offers
        self._net: Net | None = None
        self._tried_file: object = ()
        self._event: tuple[str, Recogniser] | None = None
        self._paid_s = -math.inf  # when the share will have paid for the work so far

    def offer(self, frame: Frame, tracks: tuple[TrackedBox, ...], event_id: str | None) -> None:
        scenery = self._past.scenery_of(frame)
        if self._open_id not in (None, event_id):
            self._presence.end_event(frame)
        self._open_id = event_id
        self._presence.update(tracks, frame.time_s)
        if visitor := self._presence.to_look_for(frame):
            self._searches.append((visitor, frame))
            self.wake()
        if event_id and tracks:
            self._offers.append(_Offer(event_id, frame, tracks, scenery))
            self.wake()

    def sightings(self) -> Iterator[tuple[str, Sighting]]:
        """Each with its event's id."""
        while self._sightings:
            event_id, sighting = self._sightings.popleft()
            if event_id == self._open_id:
                self._presence.add(sighting)
            yield event_id, sighting

    @property
    def in_view(self) -> frozenset[Label]:
        return self._presence.labels

    def turn(self) -> None:
        try:
            if self._net is None:
                self._load()
            if self._net and (self._searches or self._offers):
                self._work(self._net)
                self.pause(self._paid_s - self.clock.now_s())
            else:
                self.rest(IDLE_S)
        except Exception as error:  # of any kind, a library's too: alarms must go on without labels
            log.debug("labelling failed", exc_info=True)
            self._problems.report("labels", f"a look failed: {error!r}", LOSS_SHOWN_S)
            self.pause(IDLE_S)

    def finish(self) -> None:
        self._net = self._event = None  # now, or a reload of the settings would hold two nets for a while

    def _load(self) -> None:
        """A model that was refused is tried again once its file has changed."""
        file = None
        with suppress(OSError):
            file = self._model.stat().st_ctime_ns
        if file == self._tried_file:
            return
        self._tried_file = file
        try:
            self._net = load_net(self._model, self.beat)
        except InputError as error:
            self._problems.report("labels", error)
        else:
            self._problems.clear("labels")
            log.info("labelling with %s", self._model)

    def _work(self, net: Net) -> None:
        began_s, began_cpu_s = self.clock.now_s(), time.thread_time()
        if self._searches:
            visitor, frame = self._searches.popleft()
            if is_still_there(visitor.label, visitor.box, look_at(visitor.box, frame.picture(), net)):
                visitor.seen_s = max(visitor.seen_s, frame.time_s)
        if self._offers:
            self._look(net, self._offers.popleft())
        unpaid_s = (time.thread_time() - began_cpu_s) / self._cpu_share
        self._paid_s = max(self._paid_s, began_s - BURST_CPU_S / self._cpu_share) + unpaid_s

    def _look(self, net: Net, offer: _Offer) -> None:
        if not self._event or self._event[0] != offer.event_id:
            self._event = offer.event_id, Recogniser(net)
        for sighting in self._event[1].process(offer.frame, offer.tracks, offer.scenery):
            self._sightings.append((offer.event_id, sighting))
