"""A copy that somebody uploads, to be compared with the camera's own clips.

It comes in pieces: waitress takes in a whole body before any password is asked for, so bodies stay small.
"""

import secrets
import shutil
import threading
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath
from typing import Annotated

from bottle import HTTPError, HTTPResponse, request
from msgspec import Meta, Struct

from edge.core.errors import InputError
from edge.core.names import safe_name
from edge.daemon.checks import CheckRequest, Checks, Result
from edge.recording.folder import ClipFolder
from edge.web.limits import MAX_COPY_BYTES, PIECE_BYTES
from edge.web.messages import body_as, json_reply
from edge.web.verdicts import RUNNING, report_reply


class _Offer(Struct):
    name: Annotated[str, Meta(max_length=255)]
    size_bytes: Annotated[int, Meta(ge=0)]


@dataclass
class _Copy:
    id: str
    video: Path
    size_bytes: int
    result: Result | None = None

    @property
    def report(self) -> Path:
        return self.video.with_name("report.html")


class Copies:
    """Holds one at a time. Its video goes when it has been checked, and its report with the next one."""

    def __init__(self, checks: Checks, folder: ClipFolder) -> None:
        self._checks, self._folder = checks, folder
        self._copy: _Copy | None = None
        self._lock = threading.Lock()

    def begin(self) -> HTTPResponse:
        offer = body_as(_Offer)
        if offer.size_bytes > MAX_COPY_BYTES:
            raise HTTPError(413, f"the copy is larger than the limit of {MAX_COPY_BYTES // 10**6} MB")
        with self._lock:
            if self._copy and self._copy.result is RUNNING:
                raise HTTPError(429, "another copy is being checked; try again when that is done")
            if self._copy:
                shutil.rmtree(self._copy.video.parent, ignore_errors=True)
            self._copy = None
            self._folder.require()
            video = self._folder.scratch.new_folder(offer.size_bytes) / safe_name(PurePath(offer.name).stem)
            video.touch()
            self._copy = _Copy(secrets.token_hex(8), video, offer.size_bytes)
            return json_reply({"id": self._copy.id, "piece_bytes": PIECE_BYTES}, 201)

    def add_piece(self, copy_id: str, offset: int) -> HTTPResponse:
        """A piece may come again, as when its answer was lost."""
        piece = request["wsgi.input"].read()
        with self._lock:
            copy = self._held(copy_id)
            if copy.result or not 0 <= offset <= min(copy.video.stat().st_size, copy.size_bytes - len(piece)):
                raise InputError("this piece does not fit the copy")
            with copy.video.open("r+b") as file:
                file.seek(offset)
                file.write(piece)
        return json_reply({})

    def start_check(self, copy_id: str) -> HTTPResponse:
        with self._lock:
            copy = self._held(copy_id)
            if copy.result is None:
                if copy.video.stat().st_size < copy.size_bytes:
                    raise InputError("the copy has not arrived whole")
                done = partial(self._finish, copy)
                self._checks.submit(CheckRequest(None, done, video=copy.video, report=copy.report))
                copy.result = RUNNING
        return json_reply(RUNNING, 202)

    def result(self, copy_id: str) -> HTTPResponse:
        if result := self._held(copy_id).result:
            return json_reply(result)
        raise HTTPError(404, "the copy has not been checked")

    def report(self, copy_id: str) -> HTTPResponse:
        return report_reply(self._held(copy_id).report)

    def _held(self, copy_id: str) -> _Copy:
        if (copy := self._copy) and copy.id == copy_id:
            return copy
        raise HTTPError(404, "another copy has taken this one's place; upload it again")

    def _finish(self, copy: _Copy, result: Result) -> None:
        with self._lock:
            with suppress(OSError):
                copy.video.unlink()
            copy.result = result  # last, as it is read without the lock
