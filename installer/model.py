"""Puts the label model where the service's sandbox can read it."""

import hashlib
import http.client
import urllib.request
from pathlib import Path

from edge.core.errors import InputError
from edge.labels.trial import MAX_MODEL_BYTES, load_net
from edge.system.files import sha256_of, write_atomically

# YOLOX-Nano, by Megvii, under the Apache License 2.0.
MODEL_URL = "https://github.com/Megvii-BaseDetection/YOLOX/releases/download/0.1.1rc0/yolox_nano.onnx"
MODEL_SHA256 = "c789161ed43c8269fcd4e67c67eeeb4e80c622da2eb296a20bc6007bd18a0b7d"
_PATIENCE_S = 30.0
_BY_HAND = "get the file another way, and give it as --labels FILE"


def fetch_model(folder: Path, url: str = MODEL_URL, sha256: str = MODEL_SHA256) -> Path:
    kept = _place(folder, sha256)
    if not (kept.exists() and sha256_of(kept) == sha256):
        _keep(_download(url, sha256), folder)
    load_net(kept)  # the right file, but perhaps not for this OpenCV
    return kept


def keep_model(path: Path, folder: Path) -> Path:
    """A copy, since the service sees no home folder."""
    load_net(path)
    return _keep(path.read_bytes(), folder)


def _download(url: str, sha256: str) -> bytes:
    try:
        with urllib.request.urlopen(url, timeout=_PATIENCE_S) as response:
            weights = response.read(MAX_MODEL_BYTES)
    except (OSError, http.client.HTTPException) as error:
        raise InputError(f"{url} could not be downloaded ({error}); {_BY_HAND}") from None
    if (found := hashlib.sha256(weights).hexdigest()) != sha256:
        raise InputError(f"{url} gave a file whose SHA-256 is {found}, not {sha256}; {_BY_HAND}")
    return weights


def _keep(weights: bytes, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    write_atomically(path := _place(folder, hashlib.sha256(weights).hexdigest()), weights, 0o644)
    return path


def _place(folder: Path, sha256: str) -> Path:
    """Named for its content, so that one camera's new model never replaces another's."""
    return folder / f"{sha256[:16]}.onnx"
