"""The hub's side of one camera: takes its messages, and asks it for whatever was missed."""

import math
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Literal

import msgspec
from msgspec import Struct

from edge.core.errors import InputError
from edge.core.names import Id
from edge.hub.event_log import EventLog
from edge.hub.intake import Intake
from edge.hub.site import Site
from edge.mqtt.payloads import Command, CommandId, Manifest, Sha256, decode, id_of

CATCH_UP_EVERY_S = 60.0
ASK_AGAIN_S = 5.0
CLIPS_ASKED_AT_ONCE = 3

_CHUNK_TOPIC = re.compile(r"clip/([^/]+)/(seal/)?([0-9]{1,7})")

_Listing = Literal["events", "clips"]


class _Listed(Struct):
    serial: Id


class _ListedClip(_Listed):
    id: Id
    sha256: Sha256
    delivery: str


class _Page(Struct):
    events: list[msgspec.Raw] = []
    clips: list[_ListedClip] = []
    more: bool = False


class Camera:
    def __init__(self, folder: Path, site: Site) -> None:
        self._id, self._site = folder.name, site
        self._events, self._intake = EventLog(folder, site.ledger), Intake(folder, site)
        self._is_online = False
        self._due_s: dict[_Listing, float] = {"events": -math.inf, "clips": -math.inf}
        self._questions: dict[CommandId, _Listing] = {}
        self._token = os.urandom(4).hex()  # tells our replies from those to another hub
        self._awaited: set[str] = set()

    def take(self, subtopic: str, payload: bytes) -> None:
        """Raises InputError for a message that makes no sense."""
        if subtopic == "status":
            self._is_online = payload == b"online"
            self._due_s = dict.fromkeys(self._due_s, -math.inf)
        elif subtopic == "event":
            self._take_event(payload)
        elif subtopic == "reply":
            self._take_reply(payload)
        elif chunk := _CHUNK_TOPIC.fullmatch(subtopic):
            if (
                self._intake.put(chunk[1], int(chunk[3]), payload, is_seal=bool(chunk[2]))
                and chunk[1] in self._awaited
            ):
                self._awaited.remove(chunk[1])
                if not self._awaited:
                    self._list("clips")
        elif subtopic.endswith("/manifest"):
            manifest = decode(payload, Manifest)
            if subtopic != f"clip/{manifest.id}/manifest":
                raise InputError("the manifest names another clip than its topic")
            self._intake.begin(manifest)

    def tick(self) -> None:
        self._intake.tick()
        for of, due_s in self._due_s.items():
            if self._is_online and self._site.clock.now_s() >= due_s:
                self._list(of)

    def close(self) -> None:
        self._intake.close()

    def _take_event(self, payload: bytes) -> None:
        if event := self._events.add(payload):
            words = (str(event[name])[:40] for name in ("kind", "phase", "reason", "time") if event.get(name))
            self._site.announce(f"{self._id}: {' '.join(words)}")

    def _list(self, of: _Listing) -> None:
        question = f"hub-{self._token}-{of}"
        self._questions[question], self._due_s[of] = of, self._site.clock.now_s() + 2 * ASK_AGAIN_S
        after = self._site.ledger.mark(self._id, of) or ""
        self._site.ask(self._id, Command(id=question, action="list", of=of, after=after))

    def _take_reply(self, payload: bytes) -> None:
        if not (of := self._questions.pop(id_of(payload), None)):
            return
        page = decode(payload, _Page)
        is_settled = self._take_events(page.events) if of == "events" else self._take_clips(page.clips)
        self._due_s[of] = self._site.clock.now_s() + (CATCH_UP_EVERY_S if is_settled else ASK_AGAIN_S)
        if is_settled and page.more and (page.events or page.clips):
            self._due_s[of] = -math.inf

    def _take_events(self, events: list[msgspec.Raw]) -> bool:
        for event in map(bytes, events):
            with suppress(InputError):
                self._take_event(event)
            self._site.ledger.set_mark(self._id, "events", decode(event, _Listed).serial)
        return True

    def _take_clips(self, clips: list[_ListedClip]) -> bool:
        """Move our mark on up to the first clip that is still to come. Returns whether there is none."""
        to_come = []
        for clip in clips:
            is_here = self._intake.has(clip.id)
            # "kept" clips are those that the camera's owner chose not to send.
            if not (is_here or clip.delivery == "kept" or self._intake.is_unwanted(clip.id)):
                to_come.append(clip)
            elif not to_come:
                self._site.ledger.set_mark(self._id, "clips", clip.serial)
                if is_here and clip.delivery == "sent":
                    self._intake.confirm(clip.id, clip.sha256)
        lost = [c.id for c in to_come if c.delivery != "waiting" and not self._intake.is_receiving(c.id)]
        self._awaited = set(lost[:CLIPS_ASKED_AT_ONCE])
        for clip_id in lost[:CLIPS_ASKED_AT_ONCE]:
            self._site.ask(self._id, Command(action="send", clip=clip_id))
        return not to_come
