"""Makes H.264 and H.265 packets stand alone, so that a clip can start at any keyframe."""

from collections.abc import Iterator

from edge.core.values import Packet, StreamFormat

PASSTHROUGH_CODECS = ("h264", "hevc")

_START_CODE = b"\0\0\1"
_PARAMETER_SETS = {"h264": (7, 8), "hevc": (32, 33, 34)}
# An H.264 clip can carry a changed picture parameter set in its stream; an `hvc1` clip cannot.
_FIXED_IN_A_CLIP = {"h264": (7,), "hevc": (32, 33, 34)}
_SLICES = {"h264": range(1, 6), "hevc": range(32)}


class Packetiser:
    """Remembers the stream's parameter sets, and puts them before each keyframe that came without."""

    def __init__(self, codec: str, extradata: bytes | None = None, rotation_degrees: int = 0) -> None:
        self._codec = codec
        self._rotation_degrees = rotation_degrees
        self._format: StreamFormat | None = None
        # Extradata in MP4 form is not ours to read: FFmpeg's filter has put its sets into the stream.
        self._sets = self._sets_in(extradata) if extradata and extradata.startswith(b"\0\0") else {}

    def packet(self, data: bytes, time_s: float, keyframe: bool) -> Packet | None:
        """None until the first keyframe that can be decoded."""
        own_sets = self._sets_in(data)
        self._sets |= own_sets
        kinds = _PARAMETER_SETS[self._codec]
        if keyframe and len(self._sets) == len(kinds):
            if len(own_sets) < len(kinds):
                data = b"".join(self._sets[kind] for kind in kinds) + data
            fixed = b"".join(self._sets[kind] for kind in _FIXED_IN_A_CLIP[self._codec])
            self._format = StreamFormat(self._codec, fixed, self._rotation_degrees)
        return Packet(data, time_s, keyframe, self._format) if self._format else None

    def _sets_in(self, data: bytes) -> dict[int, bytes]:
        sets: dict[int, bytes] = {}
        for kind, unit in _units(data, self._codec):
            if kind in _PARAMETER_SETS[self._codec] and unit not in sets.get(kind, b""):
                sets[kind] = sets.get(kind, b"") + b"\0" + _START_CODE + unit
        return sets


def lacks_picture(data: bytes, codec: str, has_lengths: bool) -> bool:
    """Whether a packet holds only headers. In MP4's form, each unit has its length for a start code."""
    if not has_lengths:
        kinds = [kind for kind, _ in _units(data, codec)]
        return bool(kinds) and kinds[-1] not in _SLICES[codec]
    place = 0
    while place + 4 < len(data) and _kind(data[place + 4], codec) not in _SLICES[codec]:
        place += 4 + int.from_bytes(data[place : place + 4])
    return place == len(data)


def _units(data: bytes, codec: str) -> Iterator[tuple[int, bytes]]:
    """The kind and bytes of each unit, up to the first slice, whose bytes are left out."""
    start = data.find(_START_CODE)
    while 0 <= start < len(data) - len(_START_CODE):
        start += len(_START_CODE)
        if (kind := _kind(data[start], codec)) in _SLICES[codec]:
            yield kind, b""
            return
        end = data.find(_START_CODE, start)
        yield kind, data[start : end if end >= 0 else None].rstrip(b"\0")
        start = end


def _kind(first_byte: int, codec: str) -> int:
    return first_byte & 0x1F if codec == "h264" else first_byte >> 1 & 0x3F
