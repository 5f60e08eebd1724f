"""Finds the JPEG pictures in a response by their markers, as boundaries and lengths are often wrong."""

from collections.abc import Generator, Iterator
from http.client import HTTPException, HTTPResponse

import av

from edge.core.clock import Clock
from edge.sources.codecs.decoder import context_for
from edge.sources.demuxing.demuxer import READ_TIMEOUT_S
from edge.sources.demuxing.reader import Reader
from edge.sources.source import SourceError

JPEG_START = b"\xff\xd8\xff"
MAX_PICTURE_BYTES = 16 << 20
PICTURE_TIMEOUT_S = 2 * READ_TIMEOUT_S
_CHUNK_BYTES = 1 << 16


def chunks_of(response: HTTPResponse) -> Generator[bytes, None, None]:
    """Its body, as that arrives."""
    try:
        with response:
            while data := response.read1(_CHUNK_BYTES):
                yield data
    except HTTPException:
        raise ConnectionError(0, "a chunk was cut short") from None


def pictures_in(body: Reader, clock: Clock) -> Iterator[av.Packet]:
    """FFmpeg's parser ends each where the next begins. Its decoder passes over the text around them."""
    parser, held_bytes, picture_s = context_for("mjpeg"), 0, clock.now_s()
    while True:
        data = body.read(_CHUNK_BYTES)
        held_bytes += len(data)
        for packet in parser.parse(data or None):
            if JPEG_START in bytes(memoryview(packet)[:_CHUNK_BYTES]):
                held_bytes, picture_s = len(data), clock.now_s()
                yield packet
        if not data and body.error:
            raise body.error
        if not data:
            return
        if held_bytes > MAX_PICTURE_BYTES or clock.now_s() - picture_s > 2 * PICTURE_TIMEOUT_S:
            raise SourceError(
                "no whole JPEG picture comes within 16 MB and 20 s; set the camera to a smaller one"
            )
