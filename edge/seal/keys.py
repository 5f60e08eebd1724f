"""This device's signing key, and the public keys that it trusts.

Keys are PEM files, which OpenSSL reads too. They are written and parsed here as a fixed prefix and 32
bytes (RFC 8410), because cryptography's general parser would add over a megabyte to the daemon.
"""

import base64
import hashlib
import os
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from edge.core.errors import InputError
from edge.system.files import PARTIAL_SUFFIX, publish_file, write_atomically

PRIVATE_KEY_NAME = "device.key"
PUBLIC_KEY_NAME = "device.pub"
PINS_NAME = "pinned"

_KEY_BYTES = 32
_MAX_KEY_FILE_BYTES = 4096


class _Pem(NamedTuple):
    label: str
    der_prefix: bytes

    def encode(self, key: bytes) -> bytes:
        body = base64.b64encode(self.der_prefix + key).decode()
        return f"-----BEGIN {self.label}-----\n{body}\n-----END {self.label}-----\n".encode()

    def read(self, path: Path) -> bytes:
        with path.open("rb") as file:
            text = file.read(_MAX_KEY_FILE_BYTES)
        with suppress(ValueError):
            der = base64.b64decode(text.partition(f"{self.label}-----".encode())[2].partition(b"-----")[0])
            if der[:-_KEY_BYTES] == self.der_prefix:
                return der[-_KEY_BYTES:]
        raise InputError(f"{path}: not an Ed25519 {self.label.lower()} in PEM form")


_PRIVATE = _Pem("PRIVATE KEY", bytes.fromhex("302e020100300506032b657004220420"))
_PUBLIC = _Pem("PUBLIC KEY", bytes.fromhex("302a300506032b6570032100"))


def device_key(state: Path) -> Ed25519PrivateKey:
    """Made on first use. A damaged key is an error and is never replaced, as hubs have pinned it."""
    path = state / PRIVATE_KEY_NAME
    if not path.exists():
        state.mkdir(mode=0o700, parents=True, exist_ok=True)
        _create_once(path, _PRIVATE.encode(os.urandom(_KEY_BYTES)), 0o600)
    key = Ed25519PrivateKey.from_private_bytes(_PRIVATE.read(path))
    public_path, pem = state / PUBLIC_KEY_NAME, public_pem(public_key_of(key))
    with suppress(OSError):  # the public half is a convenience, and a full disk must not stop the signing
        if not public_path.exists():
            _create_once(public_path, pem, 0o644)
        elif public_path.read_bytes() != pem:
            write_atomically(public_path, pem, 0o644)
    return key


def public_key_of(key: Ed25519PrivateKey) -> bytes:
    public = key.public_key()
    if hasattr(public, "public_bytes_raw"):
        return public.public_bytes_raw()
    from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat  # before version 40

    return public.public_bytes(Encoding.Raw, PublicFormat.Raw)


def public_pem(public_key: bytes) -> bytes:
    return _PUBLIC.encode(public_key)


def fingerprint(public_key: bytes) -> str:
    """Short enough to compare by eye, and at 128 bits too long to imitate."""
    return hashlib.sha256(public_key).digest()[:16].hex("-", 4)


def pinned_key(state: Path, camera_id: str) -> bytes | None:
    try:
        return _PUBLIC.read(_pin_path(state, camera_id))
    except FileNotFoundError:
        return None


def pin_key(state: Path, camera_id: str, public_key: bytes) -> None:
    path = _pin_path(state, camera_id)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, public_pem(public_key), 0o644)


def trusted_keys(state: Path, key_files: Iterable[Path] = ()) -> dict[bytes, str]:
    """Each trusted public key, with the reason in words. This creates nothing."""
    trusted = {_PUBLIC.read(path): f"the key in {path.name}" for path in key_files}
    # A key that cannot be read is not trusted, and must not keep the others from use.
    with suppress(OSError):
        for path in sorted((state / PINS_NAME).glob("*.pub")):
            with suppress(InputError, OSError):
                trusted[_PUBLIC.read(path)] = f"the key pinned for {path.stem}"
    with suppress(InputError, OSError):
        trusted[_device_public_key(state)] = "this device's key"
    return trusted


def _device_public_key(state: Path) -> bytes:
    try:
        return public_key_of(Ed25519PrivateKey.from_private_bytes(_PRIVATE.read(state / PRIVATE_KEY_NAME)))
    except OSError:  # another user's, perhaps
        return _PUBLIC.read(state / PUBLIC_KEY_NAME)


def _pin_path(state: Path, camera_id: str) -> Path:
    return state / PINS_NAME / f"{camera_id}.pub"


def _create_once(path: Path, data: bytes, mode: int) -> None:
    """Of several processes, the first wins. A kill leaves the whole file or none."""
    with tempfile.NamedTemporaryFile(dir=path.parent, prefix=f".{path.name}.", suffix=PARTIAL_SUFFIX) as file:
        file.write(data)
        file.flush()
        os.fchmod(file.fileno(), mode)
        os.fsync(file.fileno())
        with suppress(FileExistsError):
            os.link(file.name, path)  # unlike a rename, this never replaces
    publish_file(path, path)  # renames nothing, and makes the new name outlast a power cut
