"""Turns one connection's demuxed packets into packets for the ring and frames for the detectors."""

import math
from collections.abc import Iterator
from typing import cast

import av
from av.bitstream import BitStreamFilterContext
from av.video.stream import VideoStream

from edge.core.clock import Clock
from edge.sources.annexb import PASSTHROUGH_CODECS, Packetiser
from edge.sources.encoder import Encoder
from edge.sources.files import MAX_PIXELS
from edge.sources.frames import frame_from_decoded
from edge.sources.source import Sink, SourceError

NO_PICTURE_LIMIT_S = 10.0
KEYFRAME_WARNING_S = 12.0
KEYFRAME_LIMIT_S = 75.0  # "smart" codecs leave up to a minute between keyframes, and reconnecting blinds us
MAX_DECODING_DEBT_S = 1.0
_LONGEST_ROW = 6  # at 60 fps, a tenth of a second


def video_decoder(codec: str) -> "av.VideoCodecContext":
    decoder = cast("av.VideoCodecContext", av.CodecContext.create(codec, "r"))
    decoder.thread_count, decoder.options = 1, {"max_pixels": str(MAX_PIXELS)}
    return decoder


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
        self._sink, self._clock = sink, clock
        self._rotation_degrees = rotation_degrees
        self._records, self._analyses = records, analyses
        self._packetiser: Packetiser | None = None
        self._to_annex_b: BitStreamFilterContext | None = None
        self._encoder: Encoder | None = None
        if codec in PASSTHROUGH_CODECS:
            self._packetiser = Packetiser(codec, extradata, rotation_degrees)
            if extradata and not extradata.startswith(b"\0\0"):
                self._to_annex_b = BitStreamFilterContext(f"{codec}_mp4toannexb", stream)
            self._decoder = video_decoder(codec)
        else:
            self._decoder = stream.codec_context
            self._decoder.thread_count = 1
            if records:
                self._encoder = Encoder(bitrate_kbps, float(stream.guessed_rate or 15), rotation_degrees)
        self._undecoded: list[av.Packet] = []
        self._frame_count = 0
        self._frame_s = self._packet_s = -math.inf
        self._debt_s = 0.0
        self._shedding = False
        self._keyframe_seen_s = self._picture_seen_s = clock.now_s()

    def take(self, demuxed: av.Packet, time_s: float) -> None:
        keyframe = demuxed.is_keyframe
        if self._packetiser is None:
            self._decode(demuxed, time_s, keyframe)
        elif packet := self._packetiser.packet(self._annex_b(demuxed), time_s, keyframe):
            if keyframe:
                self._keyframe_seen_s = self._clock.now_s()
            if self._records:
                self._sink.take_packet(packet)
            if self._analyses:
                self._decode(av.Packet(packet.data), time_s, keyframe)
            else:
                self._picture_seen_s = self._clock.now_s()
        self._check_progress()

    def flush(self) -> None:
        """At the end of a file, the decoder still holds the frames that it was reordering."""
        if self._analyses or self._encoder:
            self._decode_row()
            self._pass_on(self._frames_from(None))

    def _annex_b(self, demuxed: av.Packet) -> bytes:
        try:
            return b"".join(map(bytes, self._to_annex_b.filter(demuxed) if self._to_annex_b else [demuxed]))
        except av.FFmpegError:
            self._sink.take_trouble("the stream has damaged packets")
            return b""

    def _decode(self, packet: av.Packet, time_s: float, keyframe: bool) -> None:
        """Decode while we can keep up. Once behind, leave out whole GOPs; the ring still gets them."""
        self._debt_s = max(self._debt_s - max(time_s - self._packet_s, 0), 0)
        self._packet_s = max(self._packet_s, time_s)
        if self._debt_s > MAX_DECODING_DEBT_S:
            self._shedding = True
            self._sink.take_trouble(
                "the stream is too large to decode in time; use a smaller one or a sub-stream"
            )
        elif keyframe:
            self._shedding = False
        began_s = self._clock.now_s()
        if self._shedding:
            self._picture_seen_s = began_s
        elif packet.size:
            packet.pts = packet.dts = round(time_s * 1e6)
            self._undecoded.append(packet)
            # Frames that are not analysed wait for one that is: in a row they find the CPU's caches warm.
            if self._encoder or len(self._undecoded) >= _LONGEST_ROW or self._sink.wants_frame(time_s):
                self._decode_row()
            self._debt_s += self._clock.now_s() - began_s

    def _decode_row(self) -> None:
        row, self._undecoded = self._undecoded, []
        for packet in row:
            self._pass_on(self._frames_from(packet))

    def _frames_from(self, packet: av.Packet | None) -> Iterator[av.VideoFrame]:
        try:
            yield from self._decoder.decode(packet)
        except av.FFmpegError:
            self._sink.take_trouble("the stream has damaged packets")

    def _pass_on(self, frames: Iterator[av.VideoFrame]) -> None:
        for frame in frames:
            if frame.pts is None or (time_s := frame.pts / 1e6) <= self._frame_s:
                continue
            self._frame_s, self._picture_seen_s = time_s, self._clock.now_s()
            if frame.is_corrupt:  # the decoder's patching would look like movement
                self._sink.take_trouble("the stream has damaged packets")
            elif self._analyses and self._sink.wants_frame(time_s):
                small = frame_from_decoded(frame, self._frame_count, time_s, self._rotation_degrees)
                self._sink.take_frame(small)
            self._frame_count += 1
            if self._encoder:
                self._keyframe_seen_s = self._picture_seen_s
                for packet in self._encoder.encode(frame, time_s):
                    self._sink.take_packet(packet)

    def _check_progress(self) -> None:
        now_s = self._clock.now_s()
        if now_s - self._picture_seen_s > NO_PICTURE_LIMIT_S:
            raise SourceError("the stream has no keyframe, or none that can be decoded")
        if self._records and now_s - self._keyframe_seen_s > KEYFRAME_WARNING_S:
            cause = "the stream has too few keyframes; set the camera to one every second or two"
            if now_s - self._keyframe_seen_s > KEYFRAME_LIMIT_S:
                raise SourceError(cause)
            self._sink.take_trouble(cause)
