"""Packs a run of timed grids into a small part of a clip's size, and unpacks it within a stated limit."""

import struct
import zlib
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from edge.core.errors import InputError
from edge.core.values import Ints, Pixels
from edge.seal.grid import GRID_SHAPE
from edge.seal.summary import LONGEST_S, sketch_of, summary_of

MAX_DURATION_S = 7200
LEAST_INTERVAL_MS = 80  # closer samples are left out; analysis at its usual rate loses none
MAX_SAMPLES = MAX_DURATION_S * 1000 // LEAST_INTERVAL_MS + 1
TOO_LONG = f"a seal covers at most {MAX_DURATION_S // 3600} hours: split the video"

# A twentieth of 2 Mbit/s is 12,500 bytes a second. The rest is for the first grid and the signed header.
_BYTES_PER_S = 8500
_FIRST_GRID_BYTES = 3000
_STEPS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 255)
_OVERSPEND_PER_STEP_BYTES = 400
_MID_GREY = 128
_PREFIX = struct.Struct(">iB")  # time in milliseconds, step
_RECORD_BYTES = _PREFIX.size + GRID_SHAPE[0] * GRID_SHAPE[1]
_FEED_BYTES = 4096  # zlib copies whatever input it has not used yet, so it gets little at a time


class BrokenSeal(InputError):
    """A seal that is malformed, too large, or not what was signed."""


class Sample(NamedTuple):
    time_s: float  # from the clip's first frame
    step: int  # each level is less than this far from the mean that was measured
    grid: Pixels


class Packed(NamedTuple):
    samples: int
    data: bytes | memoryview
    summary: bytes = b""


def pack(samples: Iterable[tuple[float, Pixels]]) -> Packed:
    """Each grid as whole steps from the one before. Steps grow while the budget is overspent."""
    deflater = zlib.compressobj(strategy=zlib.Z_RLE, wbits=9, memLevel=7)
    levels = np.full(GRID_SHAPE, _MID_GREY, np.int16)
    data, count, last_ms, overspend_bytes = bytearray(), 0, None, -float(_FIRST_GRID_BYTES)
    times_s, sketches = [], []
    for time_s, grid in samples:
        time_ms = round(time_s * 1000)
        if last_ms is not None:
            if time_ms - last_ms < LEAST_INTERVAL_MS:
                continue
            overspend_bytes = max(overspend_bytes - _BYTES_PER_S * (time_ms - last_ms) / 1000, 0)
        if abs(time_s) > MAX_DURATION_S or count == MAX_SAMPLES:
            raise InputError(TOO_LONG)
        step = _STEPS[min(int(max(overspend_bytes, 0) / _OVERSPEND_PER_STEP_BYTES), len(_STEPS) - 1)]
        moves = _moves_by_difference(step).take(grid - levels + 255)
        _advance(levels, moves, step)
        record = deflater.compress(_PREFIX.pack(time_ms, step) + moves.tobytes()) + deflater.flush(
            zlib.Z_BLOCK
        )
        data += record
        count, last_ms, overspend_bytes = count + 1, time_ms, overspend_bytes + len(record)
        if abs(time_s) <= LONGEST_S:
            times_s.append(time_s)
            sketches.append(sketch_of(grid))
    data += deflater.flush()
    return Packed(count, bytes(data), summary_of(times_s, sketches) if 0 < count == len(sketches) else b"")


def unpack(packed: Packed) -> Iterator[Sample]:
    """One sample at a time. It never inflates more than a record past the count that the seal states."""
    levels = np.full(GRID_SHAPE, _MID_GREY, np.int16)
    count, last_ms = 0, None
    for count, record in enumerate(_records(packed.data), 1):
        if count > packed.samples:
            raise BrokenSeal("its grid inflates past the size that it states")
        time_ms, step = _PREFIX.unpack_from(record)
        in_order = last_ms is None or time_ms - last_ms >= LEAST_INTERVAL_MS
        if not (step and in_order and abs(time_ms) <= MAX_DURATION_S * 1000):
            raise BrokenSeal("a sample of its grid has an impossible time or step")
        _advance(levels, np.frombuffer(record, np.int8, offset=_PREFIX.size).reshape(GRID_SHAPE), step)
        last_ms = time_ms
        yield Sample(time_ms / 1000, step, levels.astype(np.uint8))
    if count < packed.samples:
        raise BrokenSeal("its grid is shorter than it states")


@cache
def _moves_by_difference(step: int) -> Ints:
    """For differences from -255 to 255. Rounding leans towards zero, so that noise costs nothing."""
    difference = np.arange(-255, 256)
    return (np.sign(difference) * ((np.abs(difference) + step // 3) // step)).astype(np.int8)


def _advance(levels: Ints, moves: Ints, step: int) -> None:
    levels += moves.astype(np.int16) * step
    levels.clip(0, 255, out=levels)


def _records(data: bytes | memoryview) -> Iterator[bytes]:
    inflater, record = zlib.decompressobj(), b""
    for start in range(0, len(data), _FEED_BYTES):
        pending = data[start : start + _FEED_BYTES]
        try:
            while more := inflater.decompress(pending, _RECORD_BYTES - len(record)):
                pending, record = inflater.unconsumed_tail, record + more
                if len(record) == _RECORD_BYTES:
                    yield record
                    record = b""
        except zlib.error:
            raise BrokenSeal("its grid cannot be inflated") from None
        if inflater.unused_data:
            raise BrokenSeal("its grid has bytes after its end")
    if record or not inflater.eof:
        raise BrokenSeal("its grid is cut short")
