"""Runs the pipeline over a file as the daemon would over a network camera, dozing while all is calm."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from edge.alarms.pipeline import Pipeline, Step
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.core.values import Event, Frame, Packet
from edge.sources.annexb import PASSTHROUGH_CODECS
from edge.sources.demuxer import open_demuxer
from edge.sources.dozing.sink import DozeSink, Need, UnseenGop
from edge.sources.frames import Sampler
from edge.sources.inspection import inspect_file
from edge.sources.playback import timed_packets
from edge.sources.relay import Relay


class _StoppedClock(Clock):
    """So that the result does not depend on how fast this machine decodes."""

    def now_s(self) -> float:
        return 0.0


class DozingReplay:
    """An event is `raised_s` when the packet that woke the detectors arrived, if that is after its frame."""

    def __init__(self, pipeline: Pipeline, rate_hz: float | None) -> None:
        self.doze_sink: DozeSink | None = self
        self.packet_count = 0
        self._pipeline, self._sampler = pipeline, Sampler(rate_hz)
        self._steps: list[tuple[Frame, Step]] = []
        self._raised_s: dict[int, float] = {}
        self._need, self._now_s = Need.EVERY_FRAME, 0.0
        self._unseen: UnseenGop | None = None
        self._earlier_unseen_count = 0

    @property
    def has_dozed(self) -> bool:
        return self._unseen is not None

    @property
    def unseen_count(self) -> int:
        """Of the packets, those that were never decoded."""
        return self._earlier_unseen_count + (len(self._unseen.packets[1:]) if self._unseen else 0)

    def steps(self, path: Path) -> Iterator[tuple[Frame, Step]]:
        facts = inspect_file(path)
        with open_demuxer(path) as demuxer:
            if (codec := demuxer.stream.codec_context.name) not in PASSTHROUGH_CODECS:
                raise InputError(f"{path}: only H.264 and H.265 can be dozed through, and this is {codec}")
            relay = Relay(demuxer.stream, self, _StoppedClock(), 0, facts.rotation_degrees)
            for packet, time_s in timed_packets(demuxer, facts.rate_hz, facts.is_fully_stamped):
                relay.take(packet, time_s)
                yield from self._steps
                self._steps.clear()
            relay.flush()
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

    def take_trouble(self, cause: str) -> None:
        """Damage is reported by the reader of the file."""

    take_outage = take_trouble

    def take_lag(self, lag_s: float) -> None:
        """A file has no sub-stream."""

    def need(self) -> Need:
        return self._need

    def has_room(self) -> bool:
        return True

    def take_unseen(self, gop: UnseenGop) -> None:
        self._earlier_unseen_count, self._unseen = self.unseen_count, gop
