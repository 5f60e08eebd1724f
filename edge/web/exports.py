"""An alarm or a span of time as one download."""

import shutil
import threading
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from bottle import HTTPError, HTTPResponse, request

from edge.recording.folder import ClipFolder
from edge.recording.span import Span
from edge.web.archive import Archive, asked_span
from edge.web.limits import MAX_EXPORT_BYTES
from edge.web.messages import json_reply, streamed_reply


class Exports:
    def __init__(self, archive: Archive, folder: ClipFolder) -> None:
        self._archive, self._folder = archive, folder
        self._busy = threading.Lock()

    def estimate(self) -> HTTPResponse:
        """A browser cannot say why a download was refused, so the page asks first."""
        _, _, size_bytes = self._chosen()
        return json_reply({"size_bytes": 2 * size_bytes})  # the clips, and the video joined from them

    def download(self) -> HTTPResponse:
        headers = {"Content-Type": "application/zip"}
        return streamed_reply(self._chunks(*self._chosen(), headers), headers)

    def _chosen(self) -> tuple[Span | str, list[Path], int]:
        if self._busy.locked():
            raise _busy()
        subject = request.query.get("event") or asked_span()
        found = (
            self._archive.during(subject) if isinstance(subject, Span) else self._archive.of_event(subject)
        )
        size_bytes = sum(stored.clip.size_bytes for stored in found)
        if not found:
            raise HTTPError(404, "there is no video to export")
        if size_bytes > MAX_EXPORT_BYTES:
            limit = f"{MAX_EXPORT_BYTES // 10**6} MB of video"
            raise HTTPError(413, f"the page exports up to {limit}; choose less, or use `edgewatch export`")
        self._folder.scratch.require_room(size_bytes)
        return subject, [stored.video for stored in found], size_bytes

    def _chunks(
        self, subject: Span | str, videos: list[Path], size_bytes: int, headers: dict[str, str]
    ) -> Iterator[bytes]:
        from edge.export.bundle import bundle  # most pages never need them
        from edge.export.incident import incident_of

        with ExitStack() as stack:
            if not self._busy.acquire(blocking=False):
                raise _busy()
            stack.callback(self._busy.release)
            incident = incident_of(subject, videos)
            headers["Content-Disposition"] = f'attachment; filename="{incident.name}.zip"'
            scratch = self._folder.scratch.new_folder(size_bytes)
            stack.callback(shutil.rmtree, scratch, ignore_errors=True)
            yield from bundle(incident, scratch)


def _busy() -> HTTPError:
    return HTTPError(429, "another export is being downloaded; try again when that is done", Retry_After=10)
