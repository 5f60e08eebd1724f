"""Turns one connection's timed packets into packets for the ring and frames for the detectors."""

import av
from av.video.stream import VideoStream

from edge.core.clock import Clock
from edge.sources.codecs.decoder import Decoder
from edge.sources.codecs.encoder import Encoder
from edge.sources.codecs.packetiser import Packetiser
from edge.sources.codecs.syntax import SYNTAXES
from edge.sources.decoding.dozing import Doze
from edge.sources.decoding.live import DAMAGED_PACKETS, Decoding
from edge.sources.source import Sink, SourceError

NO_PICTURE_LIMIT_S = 10.0
KEYFRAME_WARNING_S = 12.0
# "Smart" codecs leave a minute between keyframes, or two at night's frame rate, and reconnecting blinds us.
KEYFRAME_LIMIT_S = 130.0
_SILENCE_S = 3.0
_KEYFRAME_MEND = 'set the camera to one every second or two, and turn off its "smart" codec'


class Relay:
    def __init__(
        self,
        video: "VideoStream | av.VideoCodecContext",
        sink: Sink,
        clock: Clock,
        bitrate_kbps: int,
        rotation_degrees: int = 0,
    ) -> None:
        stream, context = (video, video.codec_context) if isinstance(video, VideoStream) else (None, video)
        is_copied, rate_hz = context.name in SYNTAXES, float((stream and stream.guessed_rate) or 15)
        self._sink, self._clock, self._copies = sink, clock, sink.records and is_copied
        self._packetiser = Packetiser(context.name, rotation_degrees, stream)
        self._decoding: Decoding | None = None
        self._doze: Doze | None = None
        if sink.analyses or not is_copied:
            encodes = sink.records and not is_copied
            encoder = Encoder(bitrate_kbps, rate_hz, rotation_degrees) if encodes else None
            decoder = Decoder(context.name if is_copied else context)  # packets bring their own headers
            self._decoding = Decoding(decoder, sink, clock, rotation_degrees, encoder)
            self._doze = Doze(self._decoding, sink, clock) if is_copied and sink.may_doze else None
        self._keyframe_seen_s = self._packet_seen_s = clock.now_s()
        self._begun_s: float | None = None  # with the first keyframe, or anew after a silence

    def take(self, demuxed: av.Packet, time_s: float) -> None:
        try:
            packet = self._packetiser.packet(demuxed, time_s)
        except av.FFmpegError:
            packet = None
            self._sink.take_trouble(DAMAGED_PACKETS)
        if packet:
            if packet.keyframe:
                self._keyframe_seen_s = self._clock.now_s()
                self._begun_s = self._keyframe_seen_s if self._begun_s is None else self._begun_s
            if self._copies:
                self._sink.take_packet(packet)
            if decoding := self._doze or self._decoding:
                decoding.take(packet)
        self._check_progress()

    def finish(self) -> None:
        if decoding := self._doze or self._decoding:
            decoding.finish()

    def _check_progress(self) -> None:
        now_s = self._clock.now_s()
        if self._begun_s is not None and now_s - self._packet_seen_s > _SILENCE_S:
            self._begun_s = now_s  # the decoder is not to blame for that
        begun_s, self._packet_seen_s = self._begun_s, now_s
        if self._decoding and begun_s is not None:
            if now_s - max(self._decoding.picture_seen_s, begun_s) > NO_PICTURE_LIMIT_S:
                raise SourceError("its pictures cannot be decoded; turn off the camera's stream encryption")
            if not self._copies:  # no clip has to start at its keyframes
                return
        if (waited_s := now_s - self._keyframe_seen_s) > KEYFRAME_WARNING_S:
            lack = "has sent no keyframe yet" if begun_s is None else "has too few keyframes"
            cause = f"the stream {lack}; {_KEYFRAME_MEND}"
            if waited_s > KEYFRAME_LIMIT_S:
                raise SourceError(cause)
            (self._sink.take_outage if begun_s is None else self._sink.take_trouble)(cause)
