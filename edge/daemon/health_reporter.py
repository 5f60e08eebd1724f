"""Gathers the camera's health from its parts, and publishes it when it changes and every so often."""

import math
from collections import Counter
from collections.abc import Sequence

from edge.core.clock import Clock
from edge.core.problems import Problems
from edge.daemon.analyser import Analyser
from edge.daemon.capture import Capture
from edge.daemon.clip_writer import ClipWriter
from edge.daemon.health import Health, Rate, resident_bytes
from edge.daemon.states import States
from edge.mqtt.message_sender import MessageSender
from edge.recording.outbox import Outbox
from edge.recording.store import Store
from edge.system.workers import Worker

HEALTH_EVERY_S = 30.0


class HealthReporter:
    def __init__(
        self,
        captures: Sequence[Capture],
        analyser: Analyser,
        clip_writer: ClipWriter,
        stores: Sequence[Store],
        outbox: Outbox,
        message_sender: MessageSender | None,
        states: States,
        clock: Clock,
        problems: Problems,
    ) -> None:
        self._captures, self._analyser, self._clip_writer = captures, analyser, clip_writer
        self._outbox, self._message_sender, self._states = outbox, message_sender, states
        self._stores, self._clock, self._problems = stores, clock, problems
        self._started_s, self._reported_s = clock.now_s(), -math.inf
        self._reported: object = None
        self._frame_rate, self._analysis_rate = Rate(), Rate()

    def tick(self, workers: Sequence[Worker]) -> None:
        now_s = self._clock.now_s()
        self._frame_rate.note(now_s, sum(capture.packet_count for capture in self._captures))
        self._analysis_rate.note(now_s, self._analyser.frame_count)
        hung = ", ".join(worker.name for worker in workers if worker.hung)
        self._problems.set("threads", f"no progress in: {hung}" if hung else None)
        unset = "not set, so clips carry a wrong date; is there a time server?"
        self._problems.set("clock", None if self._clock.is_set() else unset)
        gist = self._problems.current(), self._is_ready, self._frame_rate.per_s > 0
        if gist != self._reported or now_s - self._reported_s >= HEALTH_EVERY_S:
            self._reported, self._reported_s = gist, now_s
            self._states.set_health(self.health())

    def health(self) -> Health:
        problems, message_sender = self._problems.current(), self._message_sender
        return Health(
            ok=not problems,
            problems=problems,
            ready=self._is_ready,
            dozing=any(capture.is_dozing for capture in self._captures),
            connected=bool(message_sender and message_sender.connection),
            uptime_s=round(self._clock.now_s() - self._started_s),
            fps=self._frame_rate.per_s,
            analysed_fps=self._analysis_rate.per_s,
            lag_s=round(self._analyser.lag_s, 3),
            memory_bytes=resident_bytes(),
            backlog_events=len(self._outbox),
            payload_limit_bytes=message_sender.probe.limit_bytes if message_sender else None,
            lost=dict(self._problems.losses()),
            deleted=dict(sum((store.room.deleted.copy() for store in self._stores), Counter())),
            **self._clip_writer.usage._asdict(),
        )

    @property
    def _is_ready(self) -> bool:
        latest = self._analyser.latest
        return bool(latest and latest[1].ready)
