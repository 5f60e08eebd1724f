"""Stored events and clips. A file is found through the index, never by a path from the request."""

from collections.abc import Sequence

import msgspec
from bottle import HTTPError, HTTPResponse, request

from edge.daemon.event_dispatcher import ALARM_KINDS
from edge.recording.catalogue import Clip
from edge.recording.history import History
from edge.recording.store import Store
from edge.web.messages import file_reply, json_reply

PAGE_LENGTH = 12
MAX_CLIPS_OF_EVENT = 360  # an hour of them; the rest are in the list of all clips


class Archive:
    def __init__(self, history: History, store: Store) -> None:
        self._history, self._catalogue, self._folder = history, store.catalogue, store.folder

    def events(self) -> HTTPResponse:
        kinds = () if "all" in request.query else ALARM_KINDS
        messages = self._history.latest(PAGE_LENGTH + 1, request.query.get("before"), kinds)
        return _page([(message.event_id, msgspec.Raw(message.payload)) for message in messages])

    def clips(self) -> HTTPResponse:
        clips = self._catalogue.latest(PAGE_LENGTH + 1, request.query.get("before"))
        return _page([(clip.serial, clip) for clip in clips])

    def clips_of(self, event_id: str) -> HTTPResponse:
        return json_reply(self._catalogue.of_event(event_id, MAX_CLIPS_OF_EVENT))

    def thumbnail(self, event_id: str) -> HTTPResponse:
        if jpeg := self._history.thumbnail(event_id):
            return HTTPResponse(jpeg, headers={"Content-Type": "image/jpeg"})
        raise HTTPError(404, "this event has no picture")

    def video(self, clip_id: str) -> HTTPResponse:
        return file_reply(self._folder.video(self.clip(clip_id).id), {"Content-Type": "video/mp4"})

    def seal(self, clip_id: str) -> HTTPResponse:
        headers = {"Content-Type": "application/octet-stream", "Content-Disposition": "attachment"}
        return file_reply(self._folder.seal(self.clip(clip_id).id), headers)

    def clip(self, clip_id: str) -> Clip:
        if clip := self._catalogue.get(clip_id):
            return clip
        raise HTTPError(404, f"there is no clip {clip_id}")


def _page(entries: Sequence[tuple[str, object]]) -> HTTPResponse:
    """Paged by key, so that a new event shifts no page. One entry too many shows that there are more."""
    older = entries[PAGE_LENGTH - 1][0] if len(entries) > PAGE_LENGTH else None
    return json_reply({"items": [item for _, item in entries[:PAGE_LENGTH]], "older": older})
