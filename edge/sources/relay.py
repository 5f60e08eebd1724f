"""Turns one connection's demuxed packets into packets for the ring and frames for the detectors."""

import av
from av.bitstream import BitStreamFilterContext
from av.video.stream import VideoStream

from edge.core.clock import Clock
from edge.sources.annexb import PASSTHROUGH_CODECS, Packetiser
from edge.sources.decoding import DAMAGED_PACKETS, Decoding, video_decoder
from edge.sources.encoder import Encoder
from edge.sources.source import Sink, SourceError

NO_PICTURE_LIMIT_S = 10.0
KEYFRAME_WARNING_S = 12.0
KEYFRAME_LIMIT_S = 75.0  # "smart" codecs leave up to a minute between keyframes, and reconnecting blinds us


class Relay:
    """With a sub-stream there are two: one that only records, and one that only analyses."""

    def __init__(
        self,
        stream: VideoStream,
        sink: Sink,
        clock: Clock,
        bitrate_kbps: int,
        rotation_degrees: int = 0,
        records: bool = True,
        analyses: bool = True,
    ) -> None:
        codec, extradata = stream.codec_context.name, stream.codec_context.extradata
        self._sink, self._clock, self._records = sink, clock, records
        self._packetiser: Packetiser | None = None
        self._to_annex_b: BitStreamFilterContext | None = None
        self._decoding: Decoding | None = None
        if codec in PASSTHROUGH_CODECS:
            self._packetiser = Packetiser(codec, extradata, rotation_degrees)
            if extradata and not extradata.startswith(b"\0\0"):
                self._to_annex_b = BitStreamFilterContext(f"{codec}_mp4toannexb", stream)
            if analyses:
                self._decoding = Decoding(video_decoder(codec), sink, clock, rotation_degrees)
        else:
            stream.codec_context.thread_count = 1
            rate_hz = float(stream.guessed_rate or 15)
            encoder = Encoder(bitrate_kbps, rate_hz, rotation_degrees) if records else None
            self._decoding = Decoding(stream.codec_context, sink, clock, rotation_degrees, analyses, encoder)
        self._keyframe_seen_s = self._packet_seen_s = clock.now_s()

    def take(self, demuxed: av.Packet, time_s: float) -> None:
        keyframe = demuxed.is_keyframe
        if self._packetiser is None:
            self._keyframe_seen_s = self._clock.now_s()  # our own encoder makes them
            self._decode(demuxed, time_s, keyframe)
        elif packet := self._packetiser.packet(self._annex_b(demuxed), time_s, keyframe):
            self._packet_seen_s = self._clock.now_s()
            if keyframe:
                self._keyframe_seen_s = self._packet_seen_s
            if self._records:
                self._sink.take_packet(packet)
            self._decode(packet.data, time_s, keyframe)
        self._check_progress()

    def flush(self) -> None:
        if self._decoding:
            self._decoding.flush()

    def _annex_b(self, demuxed: av.Packet) -> bytes:
        try:
            return b"".join(map(bytes, self._to_annex_b.filter(demuxed) if self._to_annex_b else [demuxed]))
        except av.FFmpegError:
            self._sink.take_trouble(DAMAGED_PACKETS)
            return b""

    def _decode(self, packet: av.Packet | bytes, time_s: float, keyframe: bool) -> None:
        if self._decoding:
            self._decoding.take(av.Packet(packet) if isinstance(packet, bytes) else packet, time_s, keyframe)

    def _check_progress(self) -> None:
        now_s = self._clock.now_s()
        picture_seen_s = self._decoding.picture_seen_s if self._decoding else self._packet_seen_s
        if now_s - picture_seen_s > NO_PICTURE_LIMIT_S:
            raise SourceError("the stream has no keyframe, or none that can be decoded")
        if self._records and now_s - self._keyframe_seen_s > KEYFRAME_WARNING_S:
            cause = "the stream has too few keyframes; set the camera to one every second or two"
            if now_s - self._keyframe_seen_s > KEYFRAME_LIMIT_S:
                raise SourceError(cause)
            self._sink.take_trouble(cause)
