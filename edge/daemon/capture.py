"""Keeps one source running, and hands on what it gives."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass

from edge.core.clock import Backoff, Clock
from edge.core.problems import LOSS_SHOWN_S, Problems
from edge.core.values import Frame, Packet, Pixels
from edge.daemon.analyser import Analyser
from edge.recording.recorder import Recorder
from edge.recording.ring import MOST_BYTES
from edge.seal.grid import grid_of
from edge.sources.decoding.dozing import unseen_frames
from edge.sources.frames import Sampler
from edge.sources.source import Feed, Need, Sink, SourceError
from edge.system.workers import Worker

log = logging.getLogger(__name__)

TROUBLE_SHOWN_S = 60.0
SILENT_AFTER_S = 13.0
STEADY_AFTER_S = 30.0  # a connection that lasted this long was not part of the same fault

_TOO_FAR_APART = f"video is lost, as they are over {MOST_BYTES >> 20} MB apart; set one every second or two"


@dataclass(frozen=True)
class _UnseenGrids:
    """A seal needs them only if an alarm's pre-roll turns out to cover them."""

    gop: list[Packet]
    rate_hz: float

    def overlaps(self, first_s: float, last_s: float) -> bool:
        times_s = [packet.time_s for packet in self.gop.copy()]
        return bool(times_s) and times_s[0] <= last_s and max(times_s) >= first_s

    def __iter__(self) -> Iterator[tuple[float, Pixels]]:
        return ((frame.time_s, grid_of(frame)) for frame in unseen_frames(self.gop, self.rate_hz))


class Capture(Worker, Sink):
    def __init__(
        self,
        feed: Feed,
        rate_hz: float,
        recorder: Recorder,
        analyser: Analyser,
        clock: Clock,
        problems: Problems,
    ) -> None:
        super().__init__(feed.name, clock)
        self.packet_count = 0
        self.may_doze = analyser.may_doze
        self._source, self._recorder, self._analyser = feed.source, recorder, analyser
        self._problems, self._rate_hz = problems, rate_hz
        self._unseen: list[Packet] = []
        self._sampler = Sampler(rate_hz)
        self._backoff = Backoff(first_s=1.0, longest_s=30.0)
        self._is_down = False
        self._progress_s = clock.now_s()

    @property
    def is_dozing(self) -> bool:
        return bool(self._unseen) and not self._is_down

    def tick(self) -> None:
        """From another thread, because a read from a hung USB camera may never return."""
        is_silent = self.clock.now_s() - self._progress_s > SILENT_AFTER_S
        if is_silent and not (self._is_down or self.stopping.is_set()):
            self._is_down = True
            if self.name not in self._problems.current():
                self._problems.report(self.name, "has gone silent")

    def turn(self) -> None:
        began_s = self.clock.now_s()
        try:
            self._source.capture(self, self.stopping)
        except SourceError as error:
            self._is_down = True
            self._problems.report(self.name, error)
            if self.clock.now_s() - began_s > STEADY_AFTER_S:
                self._backoff.reset()
            self.pause(self._backoff.next_s())
        else:
            if not self.stopping.is_set():
                log.info("the file has played to its end")
            self.ask_to_stop()

    def take_packet(self, packet: Packet) -> None:
        self._note_progress()
        self.packet_count += 1
        if not self._recorder.add_packet(packet):
            self._problems.count_loss("frames_unrecorded")
            self._problems.report("keyframes", _TOO_FAR_APART, LOSS_SHOWN_S)

    def wants_frame(self, time_s: float) -> bool:
        self._note_progress()
        return self._sampler.is_due(time_s)

    def take_frame(self, frame: Frame) -> None:
        self._sampler.take(frame.time_s)
        # Here, not after the detectors: a seal should have no holes when those fall behind.
        self._recorder.add_sample(frame.time_s, grid_of(frame))
        self._analyser.offer(frame)

    def need(self) -> Need:
        return self._analyser.need()

    def has_room(self, patience_s: float = 0.0) -> bool:
        return self._analyser.has_room(patience_s)

    def take_unseen(self, gop: list[Packet]) -> None:
        self._unseen = gop
        self._recorder.add_deferred_samples(_UnseenGrids(gop, self._rate_hz))

    def take_trouble(self, cause: str) -> None:
        self.beat()
        self._problems.report(self.name, cause, TROUBLE_SHOWN_S)

    def take_outage(self, cause: str) -> None:
        self.beat()
        self._is_down = True
        self._problems.report(self.name, cause)

    def take_lag(self, lag_s: float) -> None:
        self._recorder.set_analysis_lag(lag_s)

    def _note_progress(self) -> None:
        self.beat()
        self._progress_s = self.clock.now_s()
        if self._is_down:
            self._is_down = False
            self._problems.clear(self.name)
