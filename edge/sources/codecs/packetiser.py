"""Makes Packets of what any camera, file or encoder gives, so that a clip can start at any keyframe."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import av
from av.bitstream import BitStreamFilterContext
from av.video.stream import VideoStream

from edge.core.values import Packet, StreamFormat
from edge.sources.codecs.keyframes import Keyframes
from edge.sources.codecs.syntax import START_CODE, SYNTAXES, Syntax

_FFMPEG_6_1 = (60, 16)  # as its libavformat is numbered


class Packetiser:
    """A keyframe of H.264 or H.265 is given the parameter sets that are in force. Others pass unchanged."""

    def __init__(self, codec: str, rotation_degrees: int = 0, stream: VideoStream | None = None) -> None:
        """`stream` is where the packets come from, if that may have headers of its own."""
        self._codec, self._rotation_degrees = codec, rotation_degrees
        self._format: StreamFormat | None = None
        self._is_new_sequence = False  # since the format was read
        self._sets: dict[tuple[int, int], bytes] = {}  # by kind and id
        self._first_sets: list[bytes] = []
        self._to_annex_b: BitStreamFilterContext | None = None
        self._is_intra_only = av.Codec(codec).intra_only  # as JPEG is, though no parser flags it
        self._syntax = syntax = SYNTAXES.get(codec)
        if syntax:
            self._keyframes = Keyframes(syntax)
            if stream and (headers := stream.codec_context.extradata):
                self._first_sets = syntax.split(self._read_headers(syntax, stream, headers))[0]
                self._remember(syntax, syntax.sets_among(self._first_sets))

    def packet(self, encoded: av.Packet | bytes, time_s: float) -> Packet | None:
        """None if it has no picture, or until the first keyframe. May raise FFmpeg's errors."""
        if not (syntax := self._syntax):
            assert isinstance(encoded, av.Packet)
            if keyframe := encoded.is_keyframe or self._is_intra_only:
                self._format = StreamFormat(self._codec, rotation_degrees=self._rotation_degrees)
            return Packet(bytes(encoded), time_s, keyframe, self._format) if self._format else None
        if self._to_annex_b and isinstance(encoded, av.Packet):
            encoded = b"".join(map(bytes, self._to_annex_b.filter(encoded)))
        head, picture = syntax.split(data := bytes(encoded))
        if head and (sets := syntax.sets_among(head)):
            self._remember(syntax, sets)
        if not picture:
            return None
        keyframe = self._keyframes.take(data, head, picture, time_s)
        if keyframe and len({kind for kind, _ in self._sets}) == len(syntax.parameter_sets):
            data = self._head_of_keyframe(syntax, head) + START_CODE + picture
            if self._is_new_sequence:
                self._format = self._format_of(data)
                self._is_new_sequence = not all(self._format.size_px)  # which a damaged keyframe may not give
        is_partial, is_open = self._keyframes.is_partial, self._keyframes.is_open
        return Packet(data, time_s, keyframe, self._format, is_partial, is_open) if self._format else None

    def _read_headers(self, syntax: Syntax, stream: VideoStream, headers: bytes) -> bytes:
        """FFmpeg's filter gives out those in MP4's form only before an IDR, so one is shown an empty IDR."""
        if headers.startswith(b"\0\0"):
            return headers
        self._to_annex_b, spare = (BitStreamFilterContext(f"{syntax.name}_mp4toannexb", stream) for _ in "ab")
        idr = syntax.header(syntax.closed[-1]) + b"\x80"
        with suppress(av.FFmpegError):
            return b"".join(map(bytes, spare.filter(av.Packet(len(idr).to_bytes(4) + idr))))
        return b""

    def _remember(self, syntax: Syntax, sets: list[bytes]) -> None:
        """Sets add up, until a new sequence comes with its own."""
        # FFmpeg's filter adds the stream's first sets to a packet that has newer ones, which have to win.
        sets.sort(key=lambda unit: unit not in self._first_sets)
        own = {syntax.id_of(unit): unit for unit in sets}
        if any(key[0] == syntax.parameter_sets[-2] and self._sets.get(key) != own[key] for key in own):
            self._is_new_sequence, kinds = True, {kind for kind, _ in own}
            self._sets = {key: unit for key, unit in self._sets.items() if key[0] not in kinds}
        self._sets |= own

    def _head_of_keyframe(self, syntax: Syntax, head: list[bytes]) -> bytes:
        """In the standards' order: the delimiter, the parameter sets, the notes, and then any others."""
        first = (syntax.delimiter, *syntax.parameter_sets)  # these have a longer start code
        units = [self._sets[key] for key in sorted(self._sets)]
        units += [unit for unit in head if syntax.kind(unit) not in syntax.parameter_sets]
        units.sort(key=lambda unit: (*first, syntax.sei, syntax.kind(unit)).index(syntax.kind(unit)))
        return b"".join(b"\0" * (syntax.kind(unit) in first) + START_CODE + unit for unit in units)

    def _format_of(self, keyframe: bytes) -> StreamFormat:
        """Parameter sets may change within a clip, as long as the picture's size and profile do not."""
        with template_of(keyframe, self._codec) as template:
            size_px, profile = (template.codec_context.width, template.codec_context.height), template.profile
        return StreamFormat(self._codec, size_px, profile, self._rotation_degrees)


@contextmanager
def template_of(keyframe: bytes, codec: str) -> Iterator[VideoStream]:
    """The stream that a keyframe's parameter sets describe."""
    # Later FFmpegs find all that the header needs by parsing. 5.1 has to decode, or the size stays 0x0.
    can_skip = av.library_versions["libavformat"] >= _FFMPEG_6_1
    decoding = {"threads": "1", "skip_frame": "all" if can_skip else "default"}
    probing = {"probesize": "32", "analyzeduration": "0", "fpsprobesize": "0"}
    with av.open(io.BytesIO(keyframe), "r", codec, decoding, probing) as sample:
        yield sample.streams.video[0]
