"""Forgery checks that the page has asked for, and their reports."""

import threading
from functools import partial

from bottle import HTTPError, HTTPResponse

from edge.daemon.checks import CheckRequest, Checks, Result
from edge.recording.folder import ClipFolder
from edge.web.archive import Archive
from edge.web.messages import file_reply, json_reply

MAX_RESULTS = 32
_RUNNING: Result = {"running": True}
# The sandbox gives a report an origin of its own, so that nothing in it could act as the page.
_REPORT_HEADERS = {
    "Content-Type": "text/html; charset=utf-8",
    "Content-Security-Policy": (
        "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
    ),
}


class Verdicts:
    def __init__(self, checks: Checks, archive: Archive, folder: ClipFolder) -> None:
        self._checks, self._archive, self._folder = checks, archive, folder
        self._results: dict[str, Result] = {}
        self._lock = threading.RLock()

    def start(self, clip_id: str) -> HTTPResponse:
        clip = self._archive.clip(clip_id)
        with self._lock:
            if self._results.get(clip.id) is not _RUNNING:
                self._checks.submit(CheckRequest(clip.id, partial(self._keep, clip.id), with_report=True))
                self._keep(clip.id, _RUNNING)
        return json_reply(_RUNNING, 202)

    def result(self, clip_id: str) -> HTTPResponse:
        if result := self._results.get(clip_id):
            return json_reply(result)
        raise HTTPError(404, "the check was interrupted; run it again")

    def report(self, clip_id: str) -> HTTPResponse:
        return file_reply(self._folder.report(self._archive.clip(clip_id).id), _REPORT_HEADERS)

    def _keep(self, clip_id: str, result: Result) -> None:
        with self._lock:
            others = [entry for entry in self._results.items() if entry[0] != clip_id]
            self._results = dict([*others, (clip_id, result)][-MAX_RESULTS:])
