"""Bodies of requests and replies."""

import os
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path
from typing import TypeVar

import msgspec
from bottle import HTTPError, HTTPResponse, parse_range_header, request

from edge.mqtt.payloads import decode
from edge.web.limits import MAX_BODY_BYTES
from edge.web.listener import OWN_THREAD

_Body = TypeVar("_Body")


def body_as(kind: type[_Body]) -> _Body:
    return decode(request["wsgi.input"].read(), kind, MAX_BODY_BYTES)


def json_reply(value: object, status: int = 200) -> HTTPResponse:
    return HTTPResponse(msgspec.json.encode(value), status, {"Content-Type": "application/json"})


def streamed_reply(chunks: Iterator[bytes], headers: dict[str, str]) -> HTTPResponse:
    """What goes wrong before the first chunk is raised here, and gets an answer of its own."""

    def body() -> Generator[bytes, None, None]:
        with request[OWN_THREAD]():
            yield from chunks

    rest = body()
    first = next(rest)

    def whole() -> Iterator[bytes]:
        with closing(rest):
            yield first
            yield from rest

    return HTTPResponse(whole(), headers=headers | {"X-Accel-Buffering": "no"})  # or nginx would hold it back


def file_reply(path: Path, headers: dict[str, str]) -> HTTPResponse:
    """The file, or the range asked for. Bottle's `static_file` would feed a range from a thread."""
    try:
        # A link might lead out of the store.
        file = os.fdopen(os.open(path, os.O_RDONLY | os.O_NOFOLLOW), "rb")
    except OSError as error:
        raise HTTPError(404, f"{path.name} cannot be read: {error.strerror}") from None
    size_bytes = os.fstat(file.fileno()).st_size
    status, start, end = 200, 0, size_bytes
    if (wanted := request.get("HTTP_RANGE", "")).startswith("bytes="):
        if not (ranges := list(parse_range_header(wanted, size_bytes))):
            file.close()
            raise HTTPError(416, "the file has no such range", Content_Range=f"bytes */{size_bytes}")
        status, (start, end) = 206, ranges[0]
        headers = headers | {"Content-Range": f"bytes {start}-{end - 1}/{size_bytes}"}
    file.seek(start)  # waitress sends from here, and no more than Content-Length
    return HTTPResponse(file, status, headers | {"Content-Length": end - start, "Accept-Ranges": "bytes"})
