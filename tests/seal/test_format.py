import struct
import tracemalloc
import zlib

import numpy as np
import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from hypothesis import given
from hypothesis import strategies as st

from edge.core.errors import InputError
from edge.seal.format import MAX_SEAL_BYTES, BrokenSeal, Claim, read_seal, sign
from edge.seal.grid import GRID_SHAPE
from edge.seal.keys import public_key_of
from edge.seal.samples import MAX_SAMPLES, Packed, pack

KEY = Ed25519PrivateKey.from_private_bytes(bytes(range(32)))
CLAIM = Claim("Küche </b>", "clip-1", "2026-01-01T00:00:00Z", 1.0, 7, "ab" * 32, "cd" * 32)
CELLS = GRID_SHAPE[0] * GRID_SHAPE[1]


def noise(count, spread, seed=0, interval_s=0.1):
    rng = np.random.default_rng(seed)
    grids = rng.integers(128 - spread, 128 + spread, (count, *GRID_SHAPE)).astype(np.uint8)
    return [(number * interval_s, grid) for number, grid in enumerate(grids)]


def record(time_ms, step=2):
    return struct.pack(">iB", time_ms, step) + bytes(CELLS)


SEAL = sign(CLAIM, pack(noise(2, 2)), KEY)


@given(st.integers(0, 8), st.integers(1, 128), st.integers(0, 99))
def test_each_level_comes_back_within_its_step(count, spread, seed):
    samples = noise(count, spread, seed)
    seal = read_seal(sign(CLAIM, pack(samples), KEY))
    assert (seal.claim, seal.public_key) == (CLAIM, public_key_of(KEY))
    for (time_s, grid), sample in zip(samples, seal.samples(), strict=True):
        assert sample.time_s == pytest.approx(time_s)
        assert np.abs(sample.grid.astype(int) - grid).max() < sample.step


@pytest.mark.parametrize("spread", [4, 30, 128])
@pytest.mark.parametrize("rate_hz", [10, 12, 30])
def test_even_pure_noise_fits_a_twentieth_of_two_megabits(spread, rate_hz):
    samples = noise(5 * rate_hz, spread, interval_s=1 / rate_hz)
    assert len(sign(CLAIM, pack(samples), KEY)) <= 5 * 2e6 / 8 / 20


def test_no_byte_can_be_changed():
    for place in range(len(SEAL)):
        with pytest.raises(BrokenSeal):
            read_seal(SEAL[:place] + bytes([SEAL[place] ^ 1]) + SEAL[place + 1 :])


@given(st.integers(0, len(SEAL) - 1), st.binary(max_size=40))
def test_a_cut_or_lengthened_seal_is_broken(length, tail):
    for data in (SEAL[:length], SEAL + tail + b"\0", tail):
        with pytest.raises(BrokenSeal):
            read_seal(data)


def test_a_later_version_is_named():
    with pytest.raises(BrokenSeal, match="version 2"):
        read_seal(SEAL[:9] + b"\2" + SEAL[10:])


def test_limits_of_size_are_stated():
    with pytest.raises(BrokenSeal, match="larger than 64 MB"):
        read_seal(SEAL + bytes(MAX_SEAL_BYTES))
    with pytest.raises(BrokenSeal, match="samples"):
        read_seal(sign(CLAIM, Packed(MAX_SAMPLES + 1, b""), KEY))
    with pytest.raises(InputError, match="at most 2 hours"):
        sign(CLAIM, pack(noise(2, 1, interval_s=7201)), KEY)


def test_a_signed_bomb_is_refused_without_inflating_it():
    seal = read_seal(sign(CLAIM, Packed(1, zlib.compress(record(0) + bytes(30_000_000))), KEY))
    tracemalloc.start()
    with pytest.raises(BrokenSeal, match="inflates past"):
        list(seal.samples())
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 300_000


@pytest.mark.parametrize(
    ("samples", "grid", "cause"),
    [
        (2, zlib.compress(record(0)), "shorter"),
        (1, zlib.compress(record(0)[:-1]), "cut short"),
        (1, zlib.compress(record(0))[:-2], "cut short"),
        (1, zlib.compress(record(0)) + b"more", "after its end"),
        (1, b"not deflate", "cannot be inflated"),
        (2, zlib.compress(record(100) + record(100)), "impossible"),
        (1, zlib.compress(record(0, step=0)), "impossible"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_signed_but_malformed_grid_is_broken(samples, grid, cause):
    with pytest.raises(BrokenSeal, match=cause):
        list(read_seal(sign(CLAIM, Packed(samples, grid), KEY)).samples())
