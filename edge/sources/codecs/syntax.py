"""As much of H.264's and H.265's syntax as it takes to read the units before a picture.

In Annex B form each unit follows a start code, and in MP4's form its length.
"""

from collections.abc import Iterator
from typing import NamedTuple

START_CODE = b"\0\0\1"


class Syntax(NamedTuple):
    """A codec's numbers for the kinds of unit: table 7-1 in either standard."""

    name: str
    header_bytes: int
    slices: range
    random_access: range  # whole pictures, from which the standard lets a decoder start
    closed: tuple[int, ...]  # those of them that no picture is shown before and decoded after
    parameter_sets: tuple[int, ...]  # in their order, which ends with the sequence's and the picture's
    delimiter: int
    sei: int  # notes, which decoding can do without

    def kind(self, unit: bytes | memoryview) -> int:
        return unit[0] & 0x1F if self.name == "h264" else unit[0] >> 1 & 0x3F

    def header(self, kind: int) -> bytes:
        return bytes([kind] if self.name == "h264" else [kind << 1, 1])

    def split(self, data: bytes) -> tuple[list[bytes], memoryview]:
        """The units before the first slice, and all from that slice on, which is neither read nor copied."""
        head: list[bytes] = []
        start = data.find(START_CODE)
        while 0 <= start < len(data) - len(START_CODE):
            start += len(START_CODE)
            if self.kind(data[start : start + 1]) in self.slices:
                return head, memoryview(data)[start:]
            end = data.find(START_CODE, start)
            if unit := data[start : end if end >= 0 else None].rstrip(b"\0"):
                head.append(unit)
            start = end
        return head, memoryview(b"")

    def sets_in(self, data: bytes) -> set[bytes]:
        return {unit for unit in self.split(data)[0] if self.kind(unit) in self.parameter_sets}

    def lacks_picture(self, data: bytes, has_lengths: bool) -> bool:
        """Whether a packet holds only headers."""
        if not has_lengths:
            head, picture = self.split(data)
            return bool(head) and not picture
        place = 0
        while place + 4 < len(data) and self.kind(data[place + 4 : place + 5]) not in self.slices:
            place += 4 + int.from_bytes(data[place : place + 4])
        return place == len(data)

    def numbers(self, unit: bytes, skipped_bytes: int = 0) -> Iterator[int]:
        """The Exp-Golomb numbers that a unit begins with, and after them zeros."""
        bits = "".join(f"{byte:08b}" for byte in unit[self.header_bytes + skipped_bytes :][:8])
        while True:
            length = 2 * max(bits.find("1"), 0) + 1
            yield max(int(bits[:length] or "0", 2) - 1, 0)
            bits = bits[length:]


SYNTAXES = {  # of the codecs that are recorded as they come
    "h264": Syntax("h264", 1, range(1, 6), range(5, 6), (5,), (7, 8), delimiter=9, sei=6),
    "hevc": Syntax("hevc", 2, range(32), range(16, 22), (18, 20), (32, 33, 34), delimiter=35, sei=39),
}
