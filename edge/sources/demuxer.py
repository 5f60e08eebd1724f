"""A file's video as one packet for each picture, with the stamp that the file gives it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Self

import av
from av.container import InputContainer

from edge.sources.annexb import PASSTHROUGH_CODECS, lacks_picture
from edge.sources.card import CARD_CODECS, Card
from edge.sources.files import UNTIMED_FORMATS, head_of, open_file

_FRAMING_BYTES = 64  # a cluster's header and a block's
_MPEG_WRAP_TICKS = 1 << 33
_LARGEST_HEADERS_BYTES = 1 << 14  # parameter sets and notes; a larger packet is taken for a picture


class Demuxer:
    def __init__(self, container: InputContainer, card: Card | None = None) -> None:
        self.container, self.stream = container, container.streams.video[0]
        self.format = container.format.name.partition(",")[0]
        self.reorders = bool(self.stream.codec_context.has_b_frames)
        # AVI and cards stamp the order of decoding, which is that of showing unless there are B-frames.
        self._stamps_decoding = self.format == "avi" or card is not None
        self.is_timed = not self.reorders if self._stamps_decoding else self.format not in UNTIMED_FORMATS
        self.end_s: float | None = None  # of any track, in what has been read
        self._card = card
        self._is_broken_off = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.container.close()
        if self._card:
            self._card.close()

    @property
    def ends_damaged(self) -> bool:
        return self._is_broken_off or bool(self._card and self._card.ends_damaged)

    def pictures(self) -> Iterator[tuple[av.Packet, float | None]]:
        """In the order of decoding. Unless `is_timed`, the stamps tell only the frame rate."""
        codec, tick_s = self.stream.codec_context, float(self.stream.time_base or 0)
        may_be_split, has_lengths = codec.name in PASSTHROUGH_CODECS, (codec.extradata or b"")[:1] == b"\1"
        headers, pictureless, offset, ticks = b"", 0, 0, None
        for packet in self._packets():
            is_small = may_be_split and len(headers) + packet.size < _LARGEST_HEADERS_BYTES
            offset += packet.size
            if is_small and lacks_picture(bytes(packet), codec.name, has_lengths):
                headers, pictureless = headers + bytes(packet), pictureless + 1
                continue
            if headers:
                packet, headers = _with_headers(packet, headers), b""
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
        try:
            for packet in self.container.demux():
                is_video = bool(packet.size) and packet.stream.index == self.stream.index
                if holes and holes.is_after_one(packet, is_video):
                    packet.is_corrupt = True
                if (start := packet.dts if packet.pts is None else packet.pts) is not None:
                    end_s = (start + (packet.duration or 0)) * float(packet.time_base or 0)
                    self.end_s = end_s if self.end_s is None else max(self.end_s, end_s)
                if is_video:
                    yield packet
        except IndexError:  # PyAV's, at the end of a file in which a track began late
            return
        except av.FFmpegError:
            self._is_broken_off = self.format != "mpjpeg"  # whose last boundary FFmpeg takes for a fault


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


def open_demuxer(path: Path) -> Demuxer:
    if codec := CARD_CODECS.get(head_of(path)[:4]):
        card = Card(path)
        return Demuxer(open_file(path, (card, codec)), card)
    return Demuxer(open_file(path))


def _with_headers(packet: av.Packet, headers: bytes) -> av.Packet:
    whole = av.Packet(headers + bytes(packet))
    whole.pts, whole.dts = packet.pts, packet.dts
    whole.is_keyframe, whole.is_corrupt = packet.is_keyframe, packet.is_corrupt
    return whole
