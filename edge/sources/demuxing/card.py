"""The `.264` and `.265` files on cheap cameras' cards: a bare stream, cut into stamped records.

FFmpeg reads them as `hxvs` since its version 8, which no Raspberry Pi OS has.
"""

import mmap
import re
import struct
from collections import deque
from collections.abc import Generator
from pathlib import Path
from typing import NamedTuple

from edge.sources.demuxing.reader import Reader

CARD_CODECS = {b"HXVS": "h264", b"HXVT": "hevc"}  # by the file's first bytes
MAX_RECORD_BYTES = 16 << 20

_HEADER = struct.Struct("<4sII4x")  # tag, size of what follows, milliseconds
_VIDEO, _SOUND, _INDEX = b"HXVF", b"HXAF", b"HXFI"
_TAG = re.compile(b"|".join((_VIDEO, _SOUND, _INDEX)))


class _Record(NamedTuple):
    offset: int  # of its data, in the bare stream
    stamp_s: float
    follows_damage: bool


class Card(Reader):
    """Reads as the bare stream, for FFmpeg to find the pictures in, and remembers each one's stamp."""

    def __init__(self, path: Path) -> None:
        super().__init__(self._video(path))
        self.ends_damaged = False
        self._records: deque[_Record] = deque()

    def stamp_before(self, offset: int) -> tuple[float | None, bool]:
        """The stamp of the picture that ends here in the bare stream, and whether it follows damage."""
        stamp_s, is_damaged = None, False
        # FFmpeg may count the first zero of a start code to the picture before.
        while self._records and self._records[0].offset < offset - 1:
            _, stamp_s, follows_damage = self._records.popleft()
            is_damaged |= follows_damage
        return stamp_s, is_damaged

    def _video(self, path: Path) -> Generator[bytes, None, None]:
        with path.open("rb") as opened:  # the map outlasts it, and goes with this generator
            file = mmap.mmap(opened.fileno(), 0, access=mmap.ACCESS_READ)
        place, offset = _HEADER.size, 0
        while place + _HEADER.size <= len(file):
            tag, size, stamp_ms = _HEADER.unpack_from(file, place)
            start, end = place + _HEADER.size, place + _HEADER.size + size
            if tag == _INDEX:
                return
            if tag not in (_VIDEO, _SOUND) or size > MAX_RECORD_BYTES or end > len(file):
                found = _TAG.search(file, place + 1)
                place, self.ends_damaged = found.start() if found else len(file), True
                continue
            if tag == _VIDEO and size:
                self._records.append(_Record(offset, stamp_ms / 1000, self.ends_damaged))
                offset, self.ends_damaged = offset + size, False
                yield file[start:end]
            place = end
