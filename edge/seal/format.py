"""The seal file: a signed header, then the packed grids. docs/seal-format.md is its specification."""

import hashlib
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import msgspec
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from msgspec import Meta, Struct

from edge.seal.keys import public_key_of
from edge.seal.samples import MAX_SAMPLES, BrokenSeal, Packed, Sample, unpack

__all__ = [
    "MAX_SEAL_BYTES",
    "SEAL_SUFFIX",
    "BrokenSeal",
    "Claim",
    "Seal",
    "load_seal",
    "peek",
    "read_claim",
    "read_seal",
    "read_signed_claim",
    "sign",
    "signed_parts",
]

SEAL_SUFFIX = ".seal"
MAX_SEAL_BYTES = 64 << 20  # two hours of the busiest picture

_MAGIC = b"EDGESEAL"
_VERSION = 1
_PREAMBLE = struct.Struct(">8sHH32s")  # magic, version, length of the header, public key
_MAX_HEADER_BYTES = 4096
_SIGNATURE_BYTES = 64

_Sha256 = Annotated[str, Meta(pattern=r"\A[0-9a-f]{64}\Z")]


class Claim(Struct, frozen=True):
    """What the camera says of one clip."""

    camera: str
    clip_id: str
    start_time: str  # ISO 8601, UTC
    duration_s: Annotated[float, Meta(ge=0, le=1e6)]
    sequence: Annotated[int, Meta(ge=0)]
    previous: _Sha256 | None  # of the whole seal file before this one
    video_sha256: _Sha256
    # The upright picture, where it is known. With these, `check` can say how a copy differs.
    width: Annotated[int, Meta(gt=0, lt=1 << 16)] | None = None
    height: Annotated[int, Meta(gt=0, lt=1 << 16)] | None = None
    rate_hz: Annotated[float, Meta(gt=0, le=1e6)] | None = None
    # False only where the grids were made from the very frames of the clip. Those of a second stream may
    # be a second early or late and framed a little differently, and `check` then has to allow for that.
    second_stream: bool = True
    chain: str | None = None  # "all-day" for that recording, which is numbered apart from the alarms' clips
    run: str | None = None  # the same for clips of one run of the daemon, until its clock is stepped


class _Header(Struct, omit_defaults=True):
    claim: Claim
    samples: Annotated[int, Meta(ge=0, le=MAX_SAMPLES)]
    grid_sha256: _Sha256
    summary: bytes = b""


@dataclass(frozen=True)
class Seal:
    """A seal whose signature is good. Whether its key deserves trust is another question."""

    claim: Claim
    public_key: bytes
    packed: Packed

    def samples(self) -> Iterator[Sample]:
        """Inflates the grids one by one, and raises BrokenSeal if they are not as stated."""
        with _explained():
            yield from unpack(self.packed)


def sign(claim: Claim, packed: Packed, key: Ed25519PrivateKey) -> bytes:
    facts = claim, packed.samples, hashlib.sha256(packed.data).hexdigest()
    if len(header := msgspec.json.encode(_Header(*facts, packed.summary))) > _MAX_HEADER_BYTES:
        header = msgspec.json.encode(_Header(*facts))  # only a search is slower without it
    signed = _PREAMBLE.pack(_MAGIC, _VERSION, len(header), public_key_of(key)) + header
    return b"".join((signed, key.sign(signed), packed.data))


def read_seal(data: bytes) -> Seal:
    """Verify every byte, without inflating the grid."""
    with _explained():
        return _read(data)


def load_seal(path: Path) -> Seal:
    with path.open("rb") as file:
        return read_seal(file.read(min(path.stat().st_size or MAX_SEAL_BYTES, MAX_SEAL_BYTES) + 1))


def read_claim(path: Path) -> Claim:
    return read_signed_claim(path)[0]


def read_signed_claim(path: Path) -> tuple[Claim, bytes]:
    """Reads and verifies the signed head alone. Returns its claim and its key."""
    header, public_key = _load_head(path, verifies=True)
    return header.claim, public_key


def peek(path: Path) -> tuple[Claim, bytes, bytes]:
    """The claim, key and summary that a seal states. Nothing is verified, so they can only guide a search."""
    header, public_key = _load_head(path, verifies=False)
    return header.claim, public_key, header.summary


def signed_parts(data: bytes) -> tuple[bytes, bytes]:
    """The bytes of a seal that are signed, and their signature."""
    header_end = _PREAMBLE.size + _PREAMBLE.unpack_from(data)[2]
    return data[:header_end], data[header_end : header_end + _SIGNATURE_BYTES]


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except BrokenSeal as error:
        raise BrokenSeal(f"the seal is broken: {error}") from None


def _load_head(path: Path, verifies: bool) -> tuple[_Header, bytes]:
    with path.open("rb") as file, _explained():
        return _read_head(file.read(_PREAMBLE.size + _MAX_HEADER_BYTES + _SIGNATURE_BYTES), verifies)


def _read(data: bytes) -> Seal:
    if len(data) > MAX_SEAL_BYTES:
        raise BrokenSeal(f"it is larger than {MAX_SEAL_BYTES >> 20} MB")
    header, public_key = _read_head(data)
    grid = memoryview(data)[sum(map(len, signed_parts(data))) :]
    if hashlib.sha256(grid).hexdigest() != header.grid_sha256:
        raise BrokenSeal("its grid is not the one that was signed, so it was edited or damaged")
    return Seal(header.claim, public_key, Packed(header.samples, grid, header.summary))


def _read_head(data: bytes, verifies: bool = True) -> tuple[_Header, bytes]:
    if len(data) < _PREAMBLE.size or not data.startswith(_MAGIC):
        raise BrokenSeal("it is not an Edgewatch seal")
    _, version, header_bytes, public_key = _PREAMBLE.unpack_from(data)
    if version != _VERSION:
        raise BrokenSeal(f"it has format version {version}, and this release reads version {_VERSION}")
    if header_bytes > _MAX_HEADER_BYTES:
        raise BrokenSeal(f"its header is larger than {_MAX_HEADER_BYTES} bytes")
    signed, signature = signed_parts(data)
    try:
        if verifies:
            Ed25519PublicKey.from_public_bytes(public_key).verify(signature, signed)
        return msgspec.json.decode(signed[_PREAMBLE.size :], type=_Header), public_key
    except InvalidSignature:
        raise BrokenSeal("its signature does not match, so it was edited or damaged") from None
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise BrokenSeal(f"its header is malformed ({error})") from None
