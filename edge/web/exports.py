"""An alarm or a span of time as one download."""

import shutil
import threading
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice

from bottle import HTTPError, HTTPResponse, request

from edge.archive.search import Found
from edge.archive.showing import showing_order
from edge.archive.span import Span
from edge.recording.store import Store
from edge.web.archive import Archive, asked_span
from edge.web.limits import MAX_EXPORT_BYTES
from edge.web.messages import json_reply, streamed_reply


class Exports:
    def __init__(self, archive: Archive, store: Store) -> None:
        self._archive, self._store, self._scratch = archive, store, store.folder.scratch
        self._busy = threading.Lock()

    def estimate(self) -> HTTPResponse:
        """A browser cannot say why a download was refused, so the page asks first."""
        _, size_bytes = self._chosen()
        # Twice, for the clips and for the video that is joined from them.
        return json_reply({"size_bytes": 2 * size_bytes, "key": self._store.key_fingerprint()})

    def download(self) -> HTTPResponse:
        headers = {"Content-Type": "application/zip"}
        return streamed_reply(self._chunks(*self._chosen(), headers), headers)

    def _chosen(self) -> tuple[Found, int]:
        if self._busy.locked():
            raise _busy()
        found = self._archive.search(subject := request.query.get("event") or asked_span())
        shown = showing_order(subject, found.stored) if isinstance(subject, Span) else found.stored
        if not (size_bytes := sum(stored.video.stat().st_size for stored in shown)):
            why = "".join(f"; {clip_id}: {cause}" for clip_id, cause in islice(found.left_out.items(), 1))
            raise HTTPError(404, f"there is no video to export{why}")
        if size_bytes > MAX_EXPORT_BYTES:
            limit = f"{MAX_EXPORT_BYTES // 10**6} MB of video"
            raise HTTPError(413, f"the page exports up to {limit}; choose less, or use `edgewatch export`")
        self._scratch.require_room(size_bytes)
        return found, size_bytes

    def _chunks(self, found: Found, size_bytes: int, headers: dict[str, str]) -> Iterator[bytes]:
        from edge.export.bundle import bundle  # most pages never need them
        from edge.export.incident import incident_of

        with ExitStack() as stack:
            if not self._busy.acquire(blocking=False):
                raise _busy()
            stack.callback(self._busy.release)
            incident = incident_of(found)
            headers["Content-Disposition"] = f'attachment; filename="{incident.name}.zip"'
            scratch = self._scratch.new_folder(size_bytes)
            stack.callback(shutil.rmtree, scratch, ignore_errors=True)
            yield from bundle(incident, scratch)


def _busy() -> HTTPError:
    return HTTPError(429, "another export is being downloaded; try again when that is done", Retry_After=10)
