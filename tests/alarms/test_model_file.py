import contextlib
import io
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.alarms.model_file import pack_model, unpack_model
from edge.core.errors import InputError
from tests.support.watching import Watcher, hall

TABLES = {"noise": np.float32([[1.5, 2]]), "state_mean": np.float32([-3]), "taught_states": np.array([True])}


def saved_by_numpy(**tables):
    data = io.BytesIO()
    np.savez_compressed(data, **tables)
    return data.getvalue()


def test_tables_come_back_as_they_were():
    unpacked = unpack_model(pack_model(TABLES))
    assert {name: table.tolist() for name, table in unpacked.items()} == {
        n: t.tolist() for n, t in TABLES.items()
    }


def test_version_1_keeps_its_layout():
    """Users' models have these tables. Another layout needs another version, and a reader for this one."""
    data = Watcher().watch(lambda t: hall(), 5).pipeline.export_model()
    assert {name: (table.shape, table.dtype.name) for name, table in np.load(io.BytesIO(data)).items()} == {
        "version": ((), "int64"),
        "noise": ((120, 160), "float32"),
        "state_mean": ((1200, 8), "float32"),
        "state_variance": ((1200, 8), "float32"),
        "state_samples": ((1200, 8), "float32"),
        "state_last_entered": ((1200, 8), "int64"),
        "transitions": ((1200, 8, 8), "float32"),
        "durations": ((1200, 8, 4), "float32"),
        "word_sightings": ((1200, 8, 4, 8), "uint8"),
        "taught_states": ((1200, 8), "bool"),
    }
    assert len(data) < 300_000


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "damaged"),
        (pack_model(TABLES)[:-30], "damaged"),
        (saved_by_numpy(noise=np.ones(3)), "damaged"),
        (saved_by_numpy(version=2), "version 2"),
        (saved_by_numpy(version=1, noise=np.array([np.nan])), "noise is out of range"),
        (saved_by_numpy(version=1, durations=np.array([-1])), "durations is out of range"),
        (saved_by_numpy(version=1, noise=np.array([{}])), "other than numbers"),
    ],
    ids=["empty", "truncated", "no version", "newer", "not a number", "negative", "pickle"],
)
def test_a_bad_model_is_refused_with_its_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        unpack_model(data)


def test_a_model_that_unpacks_to_too_much_is_refused():
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("noise.npy", b"")
        archive.getinfo("noise.npy").file_size = 1 << 30
    with pytest.raises(InputError, match="more than 128 MB"):
        unpack_model(data.getvalue())


@settings(max_examples=400)
@given(st.integers(0, len(pack_model(TABLES)) - 1), st.integers(1, 255))
def test_a_damaged_byte_never_gives_wrong_values(place, flipped_bits):
    data = bytearray(pack_model(TABLES))
    data[place] ^= flipped_bits
    with contextlib.suppress(InputError):
        for name, table in unpack_model(bytes(data)).items():
            assert table.tolist() == TABLES[name].tolist()
