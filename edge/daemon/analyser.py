"""Runs the detectors. Whatever touches the pipeline or the event dispatcher does so under one lock, here."""

import logging
import math
import threading
from collections import deque

from edge.alarms.pipeline import Pipeline, Step
from edge.config.detection import DetectionSettings
from edge.core.clock import Clock
from edge.core.problems import Problems
from edge.core.values import Frame
from edge.daemon.event_dispatcher import EventDispatcher
from edge.sources.source import Need
from edge.system.workers import Worker

log = logging.getLogger(__name__)

MAX_FRAMES_WAITING = 3  # rides out a network's bursts; beyond it the oldest goes, which bounds the lag
CAMERA_SILENT_S = 2.0


class Analyser(Worker):
    def __init__(
        self, settings: DetectionSettings, event_dispatcher: EventDispatcher, clock: Clock, problems: Problems
    ) -> None:
        super().__init__("analyser", clock)
        self.latest: tuple[Frame, Step] | None = None
        self.may_doze = settings.doze
        self.frame_count = 0
        self.lag_s = 0.0
        self.has_new_lesson = False  # the model was taught, and should be saved soon
        self._pipeline = Pipeline(settings)
        self._event_dispatcher, self._problems = event_dispatcher, problems
        self._frames: deque[tuple[Frame, float]] = deque(maxlen=MAX_FRAMES_WAITING)
        self._offered_s = clock.now_s()
        self._was_ready = False
        self._awake_until_s = -math.inf
        self._lock, self._taken = threading.Lock(), threading.Condition()

    def offer(self, frame: Frame) -> None:
        if len(self._frames) == MAX_FRAMES_WAITING:
            self._problems.count_loss("frames_unanalysed")
        self._offered_s = self.clock.now_s()
        self._frames.append((frame, self._offered_s))
        self.wake()

    def turn(self) -> None:
        if not self._frames:
            self.rest(1.0)
        with self._lock:
            if self._frames:
                self._analyse(*self._frames.popleft())
            elif self.clock.now_s() - self._offered_s > CAMERA_SILENT_S:
                self._event_dispatcher.take_events(self._pipeline.advance(self.clock.now_s()))
        with self._taken:
            self._taken.notify_all()

    def finish(self) -> None:
        with self._lock:
            self._event_dispatcher.take_events(self._pipeline.finish())

    def stay_awake(self, seconds: float) -> None:
        """Somebody is looking, so every picture is wanted for this long."""
        self._awake_until_s = max(self._awake_until_s, self.clock.now_s() + seconds)

    def need(self) -> Need:
        step = self.latest[1] if self.latest else None
        if not (step and step.ready) or self._pipeline.teaching or self.clock.now_s() < self._awake_until_s:
            return Need.EVERY_FRAME
        if not self._event_dispatcher.armed:
            return Need.KEYFRAMES
        return Need.CHANGES if step.calm else Need.EVERY_FRAME

    def has_room(self, patience_s: float) -> bool:
        with self._taken:
            return self._taken.wait_for(lambda: len(self._frames) < MAX_FRAMES_WAITING - 1, patience_s)

    def set_armed(self, armed: bool) -> None:
        with self._lock:
            self._event_dispatcher.set_armed(armed)

    def reconfigure(self, settings: DetectionSettings) -> None:
        with self._lock:
            self._pipeline.reconfigure(settings)

    def accept_view(self) -> None:
        with self._lock:
            self._pipeline.accept_view()

    def teach(self, seconds: float) -> None:
        with self._lock:
            self._pipeline.teach(seconds)

    def restore_model(self, model: bytes) -> None:
        with self._lock:
            self._pipeline.restore_model(model)

    def export_model(self) -> bytes | None:
        """None while there is nothing better than what was saved before."""
        with self._lock:
            self.has_new_lesson = False
            return self._pipeline.export_model() if self._was_ready else None

    def _analyse(self, frame: Frame, offered_s: float) -> None:
        was_teaching = self._pipeline.teaching
        step = self._pipeline.process(frame)
        self._event_dispatcher.take_step(step, frame)
        self.has_new_lesson |= was_teaching and not self._pipeline.teaching
        if step.ready and not self._was_ready:
            self._was_ready = True
            log.info("watching")
        self.latest, self.lag_s = (frame, step), self.clock.now_s() - offered_s
        self.frame_count += 1
