"""JPEG pictures over HTTP: a stream of them, or one for each request."""

import threading
from collections.abc import Iterator
from http.client import HTTPException, HTTPResponse
from typing import Protocol

import av

from edge.core.clock import Clock
from edge.sources.codecs.decoder import context_for
from edge.sources.demuxing.demuxer import READ_TIMEOUT_S, Stamped
from edge.sources.source import SourceError

JPEG_START = b"\xff\xd8\xff"
MAX_PICTURE_BYTES = 16 << 20
MOST_REQUESTS_HZ = 5  # a camera makes each picture to order, and a cheap one falls over if it is hurried
PICTURE_TIMEOUT_S = 2 * READ_TIMEOUT_S
_REPEAT_AFTER_S = 1.0
_CHUNK_BYTES = 1 << 16


class Client(Protocol):
    def get(self) -> HTTPResponse: ...

    def close(self) -> None: ...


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


class JpegConnection:
    """Pictures are found by their own markers, as boundaries and lengths are too often missing or wrong."""

    reorders = False
    error: Exception | None = None

    def __init__(
        self, client: Client, body: Body, rate_hz: int, clock: Clock, stopping: threading.Event
    ) -> None:
        self._client, self._body, self._clock, self._stopping = client, body, clock, stopping
        self._interval_s = 1 / min(rate_hz, MOST_REQUESTS_HZ)
        self.stream = context_for("mjpeg")

    def pictures(self) -> Iterator[Stamped]:
        count = 0
        for count, packet in enumerate(pictures_in(self._body, self._clock), 1):  # noqa: B007
            yield packet, None
        if count == 0:
            raise SourceError("it announces JPEG pictures, and sends none; check the URL's path")
        if count == 1:
            yield from self._polled(self._clock, self._stopping)

    def close(self) -> None:
        self._client.close()

    def _polled(self, clock: Clock, stopping: threading.Event) -> Iterator[Stamped]:
        asked_s = given_s = clock.now_s()
        given = b""
        while not stopping.wait(max(asked_s + self._interval_s - clock.now_s(), 0)):
            asked_s = clock.now_s()
            try:
                packet = next(pictures_in(body := Body(self._client.get()), clock), None)
                if packet is None or body.read(1):
                    raise ConnectionError(0, "the answer was not one picture")
            except OSError:  # a busy camera may miss a request
                self._client.close()
                if clock.now_s() - given_s > READ_TIMEOUT_S:
                    raise
                continue
            # To the detectors, a picture that has not been renewed would look free of noise.
            if (picture := bytes(packet)) != given or asked_s - given_s >= _REPEAT_AFTER_S:
                given, given_s = picture, clock.now_s()
                yield packet, given_s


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
