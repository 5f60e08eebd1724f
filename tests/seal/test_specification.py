"""A verifier written from docs/seal-format.md alone. It uses none of Edgewatch's code to read a seal."""

import base64
import hashlib
import json
import re
import zlib
from pathlib import Path

import cv2
import numpy as np
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat, load_pem_public_key

from edge.seal.format import read_seal
from tests.support.command import edgewatch
from tests.support.evidence import RATE_HZ, take
from tests.support.forger import save

SPECIFICATION = (Path(__file__).parents[2] / "docs/seal-format.md").read_text()


def verify(seal):
    """The key, the claim, and each sample as (milliseconds, step, 72 rows of 64 levels)."""
    assert seal[:10] == b"EDGESEAL\x00\x01"
    end = 44 + int.from_bytes(seal[10:12], "big")
    key, signature, grid = seal[12:44], seal[end : end + 64], seal[end + 64 :]
    Ed25519PublicKey.from_public_bytes(key).verify(signature, seal[:end])
    header = json.loads(seal[44:end])
    assert hashlib.sha256(grid).hexdigest() == header["grid_sha256"]

    size = 4613 * header["samples"]
    records = zlib.decompressobj().decompress(grid, size + 1)
    assert len(records) == size
    levels, samples = np.full(4608, 128), []
    for start in range(0, size, 4613):
        time_ms, step = int.from_bytes(records[start : start + 4], "big", signed=True), records[start + 4]
        moves = np.frombuffer(records[start + 5 : start + 4613], np.int8).astype(int)
        levels = np.clip(levels + moves * step, 0, 255)
        samples.append((time_ms, step, levels.reshape(72, 64)))
    return key, header["claim"], samples


def test_it_verifies_what_the_command_seals(tmp_path, state):
    pictures = take().pictures[60:100]
    video = save(tmp_path / "clip.mp4", pictures, RATE_HZ)
    printed = edgewatch("seal", video).stdout
    key, claim, samples = verify((tmp_path / "clip.seal").read_bytes())

    assert key == load_pem_public_key((state / "device.pub").read_bytes()).public_bytes(
        Encoding.Raw, PublicFormat.Raw
    )
    assert hashlib.sha256(key).hexdigest()[:32] in printed.replace("-", "")
    assert claim["video_sha256"] == hashlib.sha256(video.read_bytes()).hexdigest()
    assert all(f"`{field}`" in SPECIFICATION for field in claim)
    assert [time_ms for time_ms, _, _ in samples] == list(range(0, 2000, 100))
    for time_ms, _, grid in samples:
        y, v, u = cv2.split(cv2.cvtColor(pictures[time_ms * RATE_HZ // 1000], cv2.COLOR_BGR2YCrCb))
        for plane, part in ((y, grid[:48]), (u, grid[48:, :32]), (v, grid[48:, 32:])):
            assert np.abs(cv2.resize(plane, part.shape[::-1], interpolation=cv2.INTER_AREA) - part).mean() < 3


def test_the_example_of_version_one_opens_in_both():
    seal = base64.b64decode(re.search(r"```base64\n(.*?)```", SPECIFICATION, re.S)[1])
    _, claim, samples = verify(seal)
    assert claim["camera"] == read_seal(seal).claim.camera == "porch"
    assert [(time_ms, grid[0, 0], grid[71, 63]) for time_ms, _, grid in samples] == [
        (0, 100, 128),
        (100, 200, 128),
    ]
    assert all(
        (ours.grid == grid).all()
        for ours, (_, _, grid) in zip(read_seal(seal).samples(), samples, strict=True)
    )
