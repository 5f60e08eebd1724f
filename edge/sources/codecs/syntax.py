"""As much of H.264's and H.265's syntax as it takes to read the units before a picture.

In Annex B form each unit follows a start code, and in MP4's form its length.
"""

from typing import NamedTuple

START_CODE = b"\0\0\1"
LONGEST_REFRESH = 300  # pictures
_RECOVERY_POINT, _I_SLICES = 6, (2, 4, 7, 9)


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

    def id_of(self, parameter_set: bytes) -> tuple[int, int]:
        """Its kind and number. A sequence's number follows its profile and level."""
        kind, payload = self.kind(parameter_set), self._payload(parameter_set)
        place = (3 if self.name == "h264" else 13) * (kind == self.parameter_sets[-2])
        return kind, numbers_in(payload[place:], 1)[0] % 256 if kind in self.parameter_sets[-2:] else 0

    def sets_in(self, data: bytes) -> set[bytes]:
        return set(self.sets_among(self.split(data)[0]))

    def sets_among(self, units: list[bytes]) -> list[bytes]:
        return [unit for unit in units if self.kind(unit) in self.parameter_sets]

    def lacks_picture(self, data: bytes, has_lengths: bool) -> bool:
        """Whether a packet holds only headers."""
        if not has_lengths:
            if data[:4] == b"\0\0\0\1" and data[4:5] and self.kind(data[4:5]) in self.slices:
                return False  # it begins with a slice, as nearly all do
            head, picture = self.split(data)
            return bool(head) and not picture
        place = 0
        while place + 4 < len(data) and self.kind(data[place + 4 : place + 5]) not in self.slices:
            place += 4 + int.from_bytes(data[place : place + 4])
        return place == len(data)

    def is_step(self, picture: memoryview) -> bool:
        """Whether it counts towards a recovery point, which in H.264 only reference pictures do."""
        return self.name != "h264" or picture[0] >> 5 > 0

    def is_intra(self, picture: memoryview) -> bool:
        """A slice begins with its first block and its type. H.265 has kinds of unit for this instead."""
        units = filter(None, bytes(picture).split(START_CODE)) if self.name == "h264" else ()
        types = (numbers_in(unit[1:], 2)[1] for unit in units if self.kind(unit) in self.slices)
        return self.name == "h264" and all(slice_type in _I_SLICES for slice_type in types)

    def may_be_frame_0(self, picture: memoryview) -> bool:
        """H.264's `frame_num` follows three numbers, and has four bits or more."""
        place = sum(len(_exp_golomb(number)) for number in numbers_in(picture[1:], 3))
        return self.name == "h264" and "1" not in _bits(picture[1:])[place : place + 4]

    def recovery_steps(self, head: list[bytes]) -> int | None:
        for unit in (unit for unit in head if self.kind(unit) == self.sei):
            notes = self._payload(unit)
            while len(notes) > 2 and 255 not in notes[:2]:  # its type and size; 255 begins a longer number
                if notes[0] == _RECOVERY_POINT:
                    (code,) = numbers_in(notes[2:], 1)  # which in H.265 has a sign
                    return min(code if self.name == "h264" else (code + 1) // 2 * (code % 2), LONGEST_REFRESH)
                notes = notes[2 + notes[1] :]
        return None

    def recovery_point(self, steps: int) -> bytes:
        """Its flags are 0: it promises no exact match."""
        code, flags = (steps, "0000") if self.name == "h264" else (max(2 * steps - 1, 0), "00")
        bits = f"{_exp_golomb(code)}{flags}1"
        note = (int(bits, 2) << -len(bits) % 8).to_bytes((len(bits) + 7) // 8)
        return self.header(self.sei) + bytes([_RECOVERY_POINT, len(note), *note, 0x80])

    def _payload(self, unit: bytes) -> bytes:
        """Without the bytes that keep it from looking like a start code."""
        return unit[self.header_bytes :].replace(b"\0\0\3", b"\0\0")


SYNTAXES = {  # of the codecs that are recorded as they come
    "h264": Syntax("h264", 1, range(1, 6), range(5, 6), (5,), (7, 8), delimiter=9, sei=6),
    "hevc": Syntax("hevc", 2, range(32), range(16, 22), (18, 20), (32, 33, 34), delimiter=35, sei=39),
}


def numbers_in(data: bytes | memoryview, count: int) -> list[int]:
    """The first Exp-Golomb numbers. Any that are missing are 0."""
    bits, numbers = _bits(data), []
    for _ in range(count):
        length = 2 * max(bits.find("1"), 0) + 1
        numbers.append(max(int(bits[:length] or "0", 2) - 1, 0))
        bits = bits[length:]
    return numbers


def _exp_golomb(number: int) -> str:
    return f"{number + 1:b}".zfill(2 * (number + 1).bit_length() - 1)


def _bits(data: bytes | memoryview) -> str:
    return "".join(f"{byte:08b}" for byte in data[:8])
