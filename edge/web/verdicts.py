"""Forgery checks that the page has asked for, and their reports."""

import threading
from functools import partial
from pathlib import Path

from bottle import HTTPError, HTTPResponse

from edge.daemon.checks import CheckRequest, Checks, Result
from edge.web.archive import Archive
from edge.web.messages import file_reply, json_reply

MAX_RESULTS = 32
RUNNING: Result = {"running": True}
# The sandbox gives a report an origin of its own, so that nothing in it could act as the page.
_REPORT_HEADERS = {
    "Content-Type": "text/html; charset=utf-8",
    "Content-Security-Policy": (
        "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
    ),
}


class Verdicts:
    def __init__(self, checks: Checks, archive: Archive) -> None:
        self._checks, self._archive = checks, archive
        self._results: dict[str, Result] = {}
        self._lock = threading.RLock()

    def start(self, clip_id: str) -> HTTPResponse:
        stored = self._archive.find(clip_id)
        clip, video, report = stored.clip, stored.video, stored.report
        with self._lock:
            if self._results.get(clip.id) is not RUNNING:
                self._checks.submit(
                    CheckRequest(clip.id, partial(self._keep, clip.id), video=video, report=report)
                )
                self._keep(clip.id, RUNNING)
        return json_reply(RUNNING, 202)

    def result(self, clip_id: str) -> HTTPResponse:
        if result := self._results.get(clip_id):
            return json_reply(result)
        raise HTTPError(404, "the check was interrupted; run it again")

    def report(self, clip_id: str) -> HTTPResponse:
        return report_reply(self._archive.find(clip_id).report)

    def _keep(self, clip_id: str, result: Result) -> None:
        with self._lock:
            others = [entry for entry in self._results.items() if entry[0] != clip_id]
            self._results = dict([*others, (clip_id, result)][-MAX_RESULTS:])


def report_reply(path: Path) -> HTTPResponse:
    return file_reply(path, _REPORT_HEADERS)
