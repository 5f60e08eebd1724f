"""What FFmpeg has opened, be it a file or a camera, as one packet for each picture."""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import av
from av.video.stream import VideoStream

from edge.sources.codecs.syntax import SYNTAXES
from edge.sources.demuxing.card import Card
from edge.sources.demuxing.reader import Reader
from edge.sources.source import SourceError

# FFmpeg can take twice as long as it is given, and a fault is to be known within 15 s.
READ_TIMEOUT_S = 5.0

# These keep no time at which a frame is shown, only the order of decoding.
_UNTIMED_FORMATS = frozenset({"h264", "hevc", "vvc", "avi", "mjpeg", "mpjpeg", "jpeg_pipe"})
# Cameras write tags in any encoding. PyAV 19 takes them as they come, and no longer has this option.
_LENIENT_TAGS: Any = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
_FRAMING_BYTES = 64  # a cluster's header and a block's
_MPEG_WRAP_TICKS = 1 << 33
_LARGEST_HEADERS_BYTES = 1 << 14  # parameter sets and notes; a larger packet is taken for a picture

Stamped = tuple[av.Packet, float | None]


class Connection(ExitStack):
    """An open camera or file. Closing it also closes whatever it reads through."""

    stream: "VideoStream | av.VideoCodecContext"
    reorders = False  # it is known to have B-frames
    error: Exception | None = None  # what ended its pictures, unless they raised it

    def pictures(self) -> Iterator[Stamped]:
        raise NotImplementedError


class Demuxer(Connection):
    stream: VideoStream

    def __init__(
        self, source: str | Reader, options: dict[str, str], carriers: ExitStack | None = None, **opening: Any
    ) -> None:
        """`opening` is for `av.open`. Once open, it takes over the `carriers` that it reads through."""
        super().__init__()
        container = av.open(source, "r", container_options=dict(options), **opening, **_LENIENT_TAGS)
        self.push((carriers or ExitStack()).pop_all())
        self.callback(container.close)
        if not container.streams.video or container.streams.video[0].codec_context is None:
            self.close()
            raise SourceError("offers no video that can be decoded; set the camera to H.264, H.265 or MJPEG")
        self.container, self.stream = container, container.streams.video[0]
        self._source, self._card = source, source if isinstance(source, Card) else None
        self.format = container.format.name.partition(",")[0]
        self.reorders = bool(self.stream.codec_context.has_b_frames)
        # AVI and cards stamp the order of decoding, which is that of showing unless there are B-frames.
        self._stamps_decoding = self.format == "avi" or self._card is not None
        self.is_timed = not self.reorders if self._stamps_decoding else self.format not in _UNTIMED_FORMATS
        self.end_s: float | None = None  # of any track, in what has been read, if it may state a length
        self.is_recording = bool(container.duration) and self.format != "rtsp"

    @property
    def ends_damaged(self) -> bool:
        is_broken_off = self.error and self.format != "mpjpeg"  # whose last boundary FFmpeg takes for a fault
        return bool(is_broken_off or (self._card and self._card.ends_damaged))

    def pictures(self) -> Iterator[Stamped]:
        """In the order of decoding. Unless `is_timed`, the stamps tell only the frame rate."""
        codec, tick_s = self.stream.codec_context, float(self.stream.time_base or 0)
        syntax, has_lengths = SYNTAXES.get(codec.name), (codec.extradata or b"")[:1] == b"\1"
        headers, pictureless, offset, ticks = b"", 0, 0, None
        for packet in self._packets():
            is_small = len(headers) + packet.size < _LARGEST_HEADERS_BYTES
            offset += packet.size
            if syntax and is_small and syntax.lacks_picture(bytes(packet), has_lengths):
                headers, pictureless = headers + bytes(packet), pictureless + 1
                continue
            if headers:
                packet, headers = _with_headers(packet, headers), b""
            if self.format == "rtsp" and self.reorders and ticks is None and packet.pts is None:
                packet.pts = 0  # RTSP counts from it but leaves it out, and the first B-frames need it
            if self._card:
                stamp_s, packet.is_corrupt = self._card.stamp_before(offset)
            elif self._stamps_decoding:  # by counting chunks. An empty one is a dropped frame, and takes time
                stamp_s = None if packet.dts is None else (packet.dts - pictureless) * tick_s
            elif self.is_timed and packet.pts is not None:
                if self.format in ("mpegts", "mpeg") and ticks is not None:
                    packet.pts -= round((packet.pts - ticks) / _MPEG_WRAP_TICKS) * _MPEG_WRAP_TICKS
                stamp_s = (ticks := packet.pts) * tick_s
            else:
                stamp_s = None
            yield packet, stamp_s

    def _packets(self) -> Iterator[av.Packet]:
        holes = _Holes() if self.format == "matroska" else None
        index, has_length = self.stream.index, self.is_recording or self.format == "avi"
        try:
            for packet in self.container.demux():
                is_video = packet.size > 0 and packet.stream_index == index
                if holes and holes.is_after_one(packet, is_video):
                    packet.is_corrupt = True
                if has_length and (start := packet.dts if packet.pts is None else packet.pts) is not None:
                    end_s = (start + (packet.duration or 0)) * float(packet.time_base or 0)
                    self.end_s = end_s if self.end_s is None else max(self.end_s, end_s)
                if is_video:
                    yield packet
        except IndexError:  # PyAV's, at the end of a file in which a track began late
            pass
        except av.FFmpegError as error:
            self.error = error
        if isinstance(self._source, Reader):
            self.error = self.error or self._source.error


class _Holes:
    """FFmpeg skips a damaged part of a Matroska file without a word, but bytes and time are missing."""

    def __init__(self) -> None:
        self._read_to: int | None = None
        self._shown_to: int | None = None
        self._has_skipped = False

    def is_after_one(self, packet: av.Packet, is_video: bool) -> bool:
        if packet.pos is not None:
            self._has_skipped |= self._read_to is not None and packet.pos - self._read_to > _FRAMING_BYTES
            self._read_to = max(packet.pos, self._read_to or 0) + packet.size  # laced sound shares one place
        if not is_video or packet.pts is None:
            return False
        has_skipped, self._has_skipped, shown_to = self._has_skipped, False, self._shown_to
        self._shown_to = max(packet.pts + (packet.duration or 0), shown_to or 0)
        return has_skipped and shown_to is not None and packet.pts - shown_to > (packet.duration or 0) / 2


def _with_headers(packet: av.Packet, headers: bytes) -> av.Packet:
    whole = av.Packet(headers + bytes(packet))
    whole.pts, whole.dts = packet.pts, packet.dts
    whole.is_keyframe, whole.is_corrupt = packet.is_keyframe, packet.is_corrupt
    return whole
