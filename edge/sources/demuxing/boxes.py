"""What an MP4's header states, where FFmpeg does not tell or takes too long (ISO 14496-12)."""

import struct
from collections import defaultdict
from pathlib import Path

_BOX = struct.Struct(">I4s")  # its size and its name
_LARGEST_HEADER_BYTES = 256 << 20  # days of video
# The boxes that hold others, and how many bytes of their own come first.
_PARENTS = dict.fromkeys((b"trak", b"edts", b"mdia", b"minf", b"stbl"), 0)
_PARENTS |= {b"stsd": 8} | dict.fromkeys((b"avc1", b"avc3", b"hvc1", b"hev1"), 78)


def header_boxes(path: Path) -> dict[bytes, list[bytes]]:
    """The contents of the boxes of each name. There are none unless the header comes second, as in a clip."""
    with path.open("rb") as file:
        file.seek(int.from_bytes(file.read(4)))
        size, name = _BOX.unpack(file.read(_BOX.size).ljust(_BOX.size))
        is_header = name == b"moov" and _BOX.size < size < _LARGEST_HEADER_BYTES
        header = file.read(size - _BOX.size) if is_header else b""
    boxes, place = defaultdict(list), 0
    while place + _BOX.size <= len(header):
        size, name = _BOX.unpack_from(header, place)
        end = place + (_BOX.size + _PARENTS[name] if name in _PARENTS else max(size, _BOX.size))
        boxes[name].append(header[place + _BOX.size : end])
        place = end
    return boxes
