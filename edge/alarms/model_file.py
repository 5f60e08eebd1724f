"""The file that holds what the detectors have learned: named arrays in numpy's zip format."""

import io
import math
import zipfile
import zlib
from collections.abc import Mapping
from tokenize import TokenError

import numpy as np

from edge.core.errors import InputError
from edge.core.values import Floats

MODEL_FILE = "model.npz"
VERSION = 1
_MOST_BYTES = 128 << 20  # unpacked; a codebook for every pixel, at its largest settings, needs less
_MOST_VALUE = 1e12
_SIGNED = frozenset({"state_mean"})
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    SyntaxError,
    TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


def pack_model(tables: Mapping[str, Floats]) -> bytes:
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, table in {"version": np.array(VERSION), **tables}.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array(member, table, version=(1, 0), allow_pickle=False)
    return data.getvalue()


def unpack_model(data: bytes) -> dict[str, Floats]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                raise ValueError(f"it unpacks to more than {_MOST_BYTES >> 20} MB")
            tables = {name.removesuffix(".npy"): _table(archive.read(name)) for name in archive.namelist()}
        version = tables.pop("version", np.zeros(0)).item()
        for name, table in tables.items():
            least = -_MOST_VALUE if name in _SIGNED else 0
            if not ((table >= least) & (table <= _MOST_VALUE)).all():
                raise ValueError(f"{name} is out of range")
    except _DAMAGE as error:
        raise InputError(f"the saved model is damaged: {error}") from error
    if version != VERSION:
        raise InputError(f"the saved model has version {version}, and this release reads {VERSION}")
    return tables


def _table(data: bytes) -> Floats:
    """Unlike numpy's reader, this allocates nothing on the word of a header."""
    stream = io.BytesIO(data)
    np.lib.format.read_magic(stream)
    shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(stream)
    if fortran_order or dtype.kind not in "buif":
        raise ValueError("it holds something other than numbers")
    return np.frombuffer(data, dtype, math.prod(shape), stream.tell()).reshape(shape)
