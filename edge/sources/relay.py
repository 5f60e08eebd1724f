"""Turns one connection's demuxed packets into packets for the ring and frames for the detectors."""

import av
from av.bitstream import BitStreamFilterContext
from av.video.stream import VideoStream

from edge.core.clock import Clock
from edge.sources.annexb import PASSTHROUGH_CODECS, Packetiser
from edge.sources.decoding import DAMAGED_PACKETS, Decoding, video_decoder
from edge.sources.dozing.doze import Doze
from edge.sources.encoder import Encoder
from edge.sources.files import MAX_PIXELS
from edge.sources.source import Sink, SourceError

NO_PICTURE_LIMIT_S = 10.0
KEYFRAME_WARNING_S = 12.0
# "Smart" codecs leave a minute between keyframes, or two at night's frame rate, and reconnecting blinds us.
KEYFRAME_LIMIT_S = 130.0
_SILENCE_S = 3.0
_KEYFRAME_MEND = 'set the camera to one every second or two, and turn off its "smart" codec'


class Relay:
    """With a sub-stream there are two: one that only records, and one that only analyses."""

    def __init__(
        self,
        video: "VideoStream | av.VideoCodecContext",
        sink: Sink,
        clock: Clock,
        bitrate_kbps: int,
        rotation_degrees: int = 0,
        records: bool = True,
        analyses: bool = True,
    ) -> None:
        stream, context = (video, video.codec_context) if isinstance(video, VideoStream) else (None, video)
        codec, extradata = context.name, context.extradata
        self._sink, self._clock, self._records = sink, clock, records
        self._packetiser: Packetiser | None = None
        self._to_annex_b: BitStreamFilterContext | None = None
        self._decoding: Decoding | None = None
        self._doze: Doze | None = None
        if codec in PASSTHROUGH_CODECS:
            self._packetiser = Packetiser(codec, extradata, rotation_degrees)
            if extradata and not extradata.startswith(b"\0\0"):
                self._to_annex_b = BitStreamFilterContext(f"{codec}_mp4toannexb", stream)
            if analyses:
                self._decoding = Decoding(video_decoder(codec), sink, clock, rotation_degrees)
                self._doze = Doze(self._decoding, sink.doze_sink, clock) if sink.doze_sink else None
        else:
            context.thread_count = 1
            context.options |= {"max_pixels": str(MAX_PIXELS)}
            rate_hz = float((stream and stream.guessed_rate) or 15)
            encoder = Encoder(bitrate_kbps, rate_hz, rotation_degrees) if records else None
            self._decoding = Decoding(context, sink, clock, rotation_degrees, analyses, encoder)
        self._keyframe_seen_s = self._packet_seen_s = clock.now_s()
        self._begun_s: float | None = None  # with the first keyframe, or anew after a silence

    def take(self, demuxed: av.Packet, time_s: float) -> None:
        keyframe = demuxed.is_keyframe
        if self._packetiser is None:
            if keyframe or self._begun_s is not None:  # from then on our own encoder makes them
                self._note_keyframe()
            assert self._decoding
            self._decoding.take(demuxed, time_s, keyframe)
        elif packet := self._packetiser.packet(self._annex_b(demuxed), time_s, keyframe):
            if keyframe:
                self._note_keyframe()
            if self._records:
                self._sink.take_packet(packet)
            if self._doze:
                self._doze.take(packet)
            elif self._decoding:
                self._decoding.take(av.Packet(packet.data), time_s, keyframe)
        self._check_progress()

    def flush(self) -> None:
        if decoding := self._doze or self._decoding:
            decoding.flush()

    def _annex_b(self, demuxed: av.Packet) -> bytes:
        try:
            return b"".join(map(bytes, self._to_annex_b.filter(demuxed) if self._to_annex_b else [demuxed]))
        except av.FFmpegError:
            self._sink.take_trouble(DAMAGED_PACKETS)
            return b""

    def _note_keyframe(self) -> None:
        self._keyframe_seen_s = self._clock.now_s()
        if self._begun_s is None:
            self._begun_s = self._keyframe_seen_s

    def _check_progress(self) -> None:
        now_s = self._clock.now_s()
        if self._begun_s is not None and now_s - self._packet_seen_s > _SILENCE_S:
            self._begun_s = now_s  # the decoder is not to blame for that
        begun_s, self._packet_seen_s = self._begun_s, now_s
        if self._decoding and begun_s is not None:
            if now_s - max(self._decoding.picture_seen_s, begun_s) > NO_PICTURE_LIMIT_S:
                raise SourceError("its pictures cannot be decoded; turn off the camera's stream encryption")
            if not self._records:
                return
        if (waited_s := now_s - self._keyframe_seen_s) > KEYFRAME_WARNING_S:
            lack = "has sent no keyframe yet" if begun_s is None else "has too few keyframes"
            cause = f"the stream {lack}; {_KEYFRAME_MEND}"
            if waited_s > KEYFRAME_LIMIT_S:
                raise SourceError(cause)
            (self._sink.take_outage if begun_s is None else self._sink.take_trouble)(cause)
