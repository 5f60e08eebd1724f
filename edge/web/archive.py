"""Stored events and clips. A file is found through the index, never by a path from the request."""

from collections.abc import Sequence

import msgspec
from bottle import HTTPError, HTTPResponse, request

from edge.archive.search import Found, Stored, search
from edge.archive.showing import playing_order
from edge.archive.span import Span, Subject, span_between
from edge.core.errors import InputError
from edge.daemon.event_dispatcher import ALARM_KINDS
from edge.recording.history import History
from edge.recording.store import Store
from edge.web.messages import file_reply, json_reply

PAGE_LENGTH = 12
MAX_SPAN_S = 6 * 3600
MAX_CLIPS_OF_EVENT = 360  # an hour of them; the rest are in the list of all clips


class Archive:
    def __init__(self, history: History, stores: Sequence[Store]) -> None:
        """The alarms' store, and then the all-day one if there is one."""
        self._history, self._stores = history, stores
        self._store, self._all_day = stores[0], stores[1] if stores[1:] else None

    def events(self) -> HTTPResponse:
        kinds = () if "all" in request.query else ALARM_KINDS
        messages = self._history.latest(PAGE_LENGTH + 1, request.query.get("before"), kinds)
        return _page([(message.event_id, msgspec.Raw(message.payload)) for message in messages])

    def event(self, event_id: str) -> HTTPResponse:
        return json_reply(msgspec.Raw(self._last_payload(event_id)))

    def clips(self) -> HTTPResponse:
        clips = self._store.catalogue.latest(PAGE_LENGTH + 1, request.query.get("before"))
        return _page([(clip.serial, clip) for clip in clips])

    def clips_of(self, event_id: str) -> HTTPResponse:
        return json_reply(self._store.catalogue.of_event(event_id, MAX_CLIPS_OF_EVENT))

    def clips_during(self) -> HTTPResponse:
        span = asked_span()
        return json_reply([stored.clip for stored in playing_order(span, self.search(span).stored)])

    def all_day(self) -> HTTPResponse:
        """How far back it reaches."""
        if not (self._all_day and (oldest := self._all_day.catalogue.oldest("kept"))):
            return json_reply(None)
        return json_reply({"since": oldest.start_time, "size_bytes": self._all_day.catalogue.totals()[1]})

    def thumbnail(self, event_id: str) -> HTTPResponse:
        if jpeg := self._history.thumbnail(event_id):
            return HTTPResponse(jpeg, headers={"Content-Type": "image/jpeg"})
        raise HTTPError(404, "this event has no picture")

    def video(self, clip_id: str) -> HTTPResponse:
        return file_reply(self.find(clip_id).video, {"Content-Type": "video/mp4"})

    def seal(self, clip_id: str) -> HTTPResponse:
        headers = {"Content-Type": "application/octet-stream", "Content-Disposition": "attachment"}
        return file_reply(self.find(clip_id).seal, headers)

    def find(self, clip_id: str) -> Stored:
        for store in self._stores:
            if clip := store.catalogue.get(clip_id):
                return Stored(clip, store.folder.path)
        raise HTTPError(404, f"there is no clip {clip_id}")

    def search(self, subject: Subject) -> Found:
        found = search(subject, [store.place for store in self._stores])
        if isinstance(subject, str) and not found.homes:
            raise HTTPError(404, "the camera no longer has this event")
        return found

    def _last_payload(self, event_id: str) -> bytes:
        for message in self._history.latest(1, before=f"{event_id} "):  # which sorts just after it
            if message.event_id == event_id:
                return message.payload
        raise HTTPError(404, "the camera no longer has this event")


def asked_span() -> Span:
    span = span_between(request.query.get("from", ""), request.query.get("to", ""))
    if span.duration_s > MAX_SPAN_S:
        raise InputError(f"the page takes up to {MAX_SPAN_S // 3600} hours at a time")
    return span


def _page(entries: Sequence[tuple[str, object]]) -> HTTPResponse:
    """Paged by key, so that a new event shifts no page. One entry too many shows that there are more."""
    older = entries[PAGE_LENGTH - 1][0] if len(entries) > PAGE_LENGTH else None
    return json_reply({"items": [item for _, item in entries[:PAGE_LENGTH]], "older": older})
