"""One clip on its way in. Its chunks go straight to a hidden file, in any order."""

import hashlib
from pathlib import Path

from edge.core.errors import InputError
from edge.mqtt.payloads import Manifest
from edge.seal.format import SEAL_SUFFIX
from edge.system.files import partial_path, publish_file, sha256_of, write_atomically


class _Pieces:
    def __init__(self, path: Path, size_bytes: int, count: int, chunk_bytes: int) -> None:
        self.path = path
        self._size_bytes, self._chunk_bytes = size_bytes, chunk_bytes
        self._arrived = bytearray(count)
        path.write_bytes(b"")

    @property
    def is_whole(self) -> bool:
        return 0 not in self._arrived

    def missing(self) -> list[int]:
        return [number for number, has_arrived in enumerate(self._arrived) if not has_arrived]

    def put(self, number: int, data: bytes) -> bool:
        """Whether the chunk was new."""
        offset = number * self._chunk_bytes
        if number >= len(self._arrived) or len(data) != min(self._chunk_bytes, self._size_bytes - offset):
            raise InputError(f"chunk {number} does not fit the manifest")
        if self._arrived[number]:
            return False
        with self.path.open("r+b") as file:
            file.seek(offset)
            file.write(data)
        self._arrived[number] = True
        return True


class Transfer:
    def __init__(self, folder: Path, manifest: Manifest, now_s: float) -> None:
        self.manifest = manifest
        self.heard_s = now_s
        self.times_asked = 0
        self.path = folder / f"{manifest.id}.mp4"
        size = manifest.chunk_bytes
        self.video = _Pieces(partial_path(self.path), manifest.size_bytes, manifest.chunks, size)
        self.seal = _Pieces(
            partial_path(self.path.with_suffix(".seal-chunks")),
            manifest.seal_bytes,
            manifest.seal_chunks,
            size,
        )

    @property
    def is_whole(self) -> bool:
        return self.video.is_whole and self.seal.is_whole

    def put(self, number: int, data: bytes, is_seal: bool, now_s: float) -> None:
        if (self.seal if is_seal else self.video).put(number, data):
            self.heard_s, self.times_asked = now_s, 0

    def checked_seal(self) -> bytes | None:
        """The seal's bytes, if both files are what the manifest promised."""
        seal = self.seal.path.read_bytes()
        hashes = sha256_of(self.video.path), hashlib.sha256(seal).hexdigest()
        return seal if hashes == (self.manifest.sha256, self.manifest.seal_sha256) else None

    def keep(self, seal: bytes) -> None:
        write_atomically(self.path.with_suffix(SEAL_SUFFIX), seal)
        publish_file(self.video.path, self.path)  # last, so that a clip is never seen without its seal

    def discard(self) -> None:
        self.video.path.unlink(missing_ok=True)
        self.seal.path.unlink(missing_ok=True)
