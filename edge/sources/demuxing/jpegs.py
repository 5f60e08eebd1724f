"""Finds the JPEG pictures in a response by their markers, as boundaries and lengths are often wrong."""

from collections.abc import Iterator
from http.client import HTTPException, HTTPResponse

import av

from edge.core.clock import Clock
from edge.sources.codecs.decoder import context_for
from edge.sources.demuxing.demuxer import READ_TIMEOUT_S
from edge.sources.source import SourceError

JPEG_START = b"\xff\xd8\xff"
MAX_PICTURE_BYTES = 16 << 20
PICTURE_TIMEOUT_S = 2 * READ_TIMEOUT_S
_CHUNK_BYTES = 1 << 16


class Body:
    """A response's bytes as they arrive. It ends at a fault, and keeps that, since FFmpeg may be reading."""

    def __init__(self, response: HTTPResponse) -> None:
        self.error: OSError | None = None
        self._response, self._unread = response, b""

    def head(self, size: int) -> bytes:
        """The first bytes, which are still to be read."""
        head = b""
        while len(head) < size and (more := self.read(size - len(head))):
            head += more
        self._unread = head
        return head

    def read(self, size: int) -> bytes:
        if self._unread:
            data, self._unread = self._unread[:size], self._unread[size:]
            return data
        try:
            data = b"" if self.error else self._response.read1(size)
        except HTTPException:
            self.error = ConnectionError(0, "a chunk was cut short")
        except OSError as error:
            self.error = error
        if self.error or not data:
            self._response.close()
            return b""
        return data


def pictures_in(body: Body, clock: Clock) -> Iterator[av.Packet]:
    """FFmpeg's parser ends each where the next begins. Its decoder passes over the text around them."""
    parser, held_bytes, picture_s = context_for("mjpeg"), 0, clock.now_s()
    while True:
        data = body.read(_CHUNK_BYTES)
        held_bytes += len(data)
        for packet in parser.parse(data or None):
            if JPEG_START in bytes(memoryview(packet)[:_CHUNK_BYTES]):
                held_bytes, picture_s = len(data), clock.now_s()
                yield packet
        if body.error:
            raise body.error
        if not data:
            return
        if held_bytes > MAX_PICTURE_BYTES or clock.now_s() - picture_s > 2 * PICTURE_TIMEOUT_S:
            raise SourceError(
                "no whole JPEG picture comes within 16 MB and 20 s; set the camera to a smaller one"
            )
