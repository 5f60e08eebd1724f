"""Packs an incident as a ZIP file, piece by piece, so that neither memory nor disk has to hold it."""

import hashlib
import io
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from edge.export.incident import Incident
from edge.export.join import join
from edge.export.readme import readme
from edge.seal.format import signed_parts
from edge.seal.keys import public_pem
from edge.system.pipe import Pipe

_PIECE_BYTES = 64 << 10


def bundle(incident: Incident, scratch: Path) -> Iterator[bytes]:
    """The joined video is made in `scratch`."""
    pipe = Pipe()
    sums: list[str] = []
    with zipfile.ZipFile(pipe, "w") as archive:
        for name, content in _files(incident, scratch, sums):
            digest = hashlib.sha256()
            with content, archive.open(_entry(f"{incident.name}/{name}", content), "w") as packed:
                while piece := content.read(_PIECE_BYTES):
                    packed.write(piece)
                    digest.update(piece)
                    yield pipe.drain()
            sums.append(f"{digest.hexdigest()}  {name}\n")
    yield pipe.drain()


def _files(incident: Incident, scratch: Path, sums: list[str]) -> Iterator[tuple[str, BinaryIO]]:
    yield "camera.pub", io.BytesIO(public_pem(incident.exhibits[0].public_key))
    # The clips first: joining takes a while, and a download should be seen to start.
    for exhibit in incident.exhibits:
        name, seal = f"clips/{exhibit.video.stem}", exhibit.seal.read_bytes()
        yield f"{name}.mp4", exhibit.video.open("rb")
        for suffix, data in zip(("seal", "signed", "signature"), (seal, *signed_parts(seal)), strict=True):
            yield f"{name}.{suffix}", io.BytesIO(data)
    places = join(incident.exhibits, scratch)
    yield "README.html", io.BytesIO(readme(incident, places).encode())
    for video in dict.fromkeys(place.video for place in places):
        yield video.name, video.open("rb")
    yield "SHA256SUMS", io.BytesIO("".join(sums).encode())


def _entry(name: str, content: BinaryIO) -> zipfile.ZipInfo:
    entry = zipfile.ZipInfo(name, max(time.localtime()[:6], (1980, 1, 1, 0, 0, 0)))  # ZIP knows no earlier
    entry.file_size, entry.external_attr = content.seek(0, io.SEEK_END), 0o100644 << 16
    content.seek(0)
    # Video does not shrink, but some readers refuse a plainly stored file whose size follows it.
    entry.compress_type, entry._compresslevel = zipfile.ZIP_DEFLATED, 0  # type: ignore[attr-defined]
    return entry
