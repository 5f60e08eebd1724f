"""Runs the pipeline over a file as the daemon would over a network camera, dozing while all is calm."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from edge.alarms.pipeline import Pipeline, Step
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.core.values import Event, Frame, Packet
from edge.sources.codecs.syntax import SYNTAXES
from edge.sources.frames import Sampler
from edge.sources.opening.file import inspect_file, open_demuxer
from edge.sources.relay import Relay
from edge.sources.source import Need, Sink
from edge.sources.timing.recorded import timed_packets


class _StoppedClock(Clock):
    """So that the result does not depend on how fast this machine decodes."""

    def now_s(self) -> float:
        return 0.0


class DozingReplay(Sink):
    """An event is `raised_s` when the packet that woke the detectors arrived, if that is after its frame."""

    def __init__(self, pipeline: Pipeline, rate_hz: float | None) -> None:
        self.may_doze = True
        self.packet_count = 0
        self._pipeline, self._sampler = pipeline, Sampler(rate_hz)
        self._steps: list[tuple[Frame, Step]] = []
        self._raised_s: dict[int, float] = {}
        self._need, self._now_s = Need.EVERY_FRAME, 0.0
        self._unseen: list[Packet] | None = None
        self._earlier_unseen_count = 0

    @property
    def has_dozed(self) -> bool:
        return self._unseen is not None

    @property
    def unseen_count(self) -> int:
        """Of the packets, those that were never decoded."""
        return self._earlier_unseen_count + (len(self._unseen[1:]) if self._unseen else 0)

    def steps(self, path: Path) -> Iterator[tuple[Frame, Step]]:
        facts = inspect_file(path)
        with open_demuxer(path) as demuxer:
            if (codec := demuxer.stream.codec_context.name) not in SYNTAXES:
                raise InputError(f"{path}: only H.264 and H.265 can be dozed through, and this is {codec}")
            relay = Relay(demuxer.stream, self, _StoppedClock(), 0, facts.rotation_degrees)
            for packet, time_s in timed_packets(demuxer, facts.rate_hz, facts.is_fully_stamped):
                relay.take(packet, time_s)
                yield from self._steps
                self._steps.clear()
            relay.finish()
            yield from self._steps

    def finish(self) -> tuple[Event, ...]:
        return self._as_raised(self._pipeline.finish())

    def _as_raised(self, events: tuple[Event, ...]) -> tuple[Event, ...]:
        for event in events:
            self._raised_s.setdefault(event.number, max(event.raised_s, self._now_s))
        return tuple(replace(event, raised_s=self._raised_s[event.number]) for event in events)

    def take_packet(self, packet: Packet) -> None:
        self.packet_count += 1
        self._now_s = max(self._now_s, packet.time_s)

    def wants_frame(self, time_s: float) -> bool:
        return self._sampler.is_due(time_s)

    def take_frame(self, frame: Frame) -> None:
        self._sampler.take(frame.time_s)
        step = self._pipeline.process(frame)
        self._need = Need.CHANGES if step.calm else Need.EVERY_FRAME
        self._steps.append((frame, replace(step, events=self._as_raised(step.events))))

    def need(self) -> Need:
        return self._need

    def take_unseen(self, gop: list[Packet]) -> None:
        self._earlier_unseen_count, self._unseen = self.unseen_count, gop
