"""What each command does."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import msgspec

from edge.archive.catalogue import Clip
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.core.ratelimit import RateLimit
from edge.daemon.analyser import Analyser
from edge.daemon.checks import CheckRequest, Checks
from edge.daemon.clip_writer import ClipWriter
from edge.daemon.commands import Answer
from edge.mqtt.clip_sender import ClipSender
from edge.mqtt.keeping import keep_or_release, kept_after
from edge.mqtt.payloads import PAGE_LENGTH, Command
from edge.mqtt.probe import Probe
from edge.recording.history import History
from edge.recording.recorder import Recorder
from edge.recording.store import Store

if TYPE_CHECKING:
    from edge.daemon.all_day import AllDay

RECORDS_PER_S = 0.1
_SAVE_PATIENCE_S = 10.0
_REPLY_ENVELOPE_BYTES = 320


@dataclass(frozen=True)
class Actions:
    store: Store
    stores: Sequence[Store]  # that one, and the all-day one if there is one
    all_day: "AllDay | None"
    history: History
    recorder: Recorder
    clip_writer: ClipWriter
    analyser: Analyser
    checks: Checks
    clip_sender: ClipSender
    probe: Probe
    records: RateLimit
    clock: Clock

    def perform(self, command: Command, answer: Answer) -> None:
        """Answers now or, for a check, later. What cannot be done raises an error that says why."""
        match command.action:
            case "check":
                self.checks.submit(CheckRequest(self._clip(command.clip).id, answer, command.deep))
            case "record":
                if not self.records.allows():
                    raise InputError(f"too many recordings; the limit is one in {1 / RECORDS_PER_S:g} s")
                if command.time is None:
                    answer({"clip": self._record()})
                else:
                    answer(self._take_from_all_day(command.time, command.duration_s))
            case "keep" | "release":
                self.store.folder.require()
                places = [store.place for store in self.stores]
                answer(keep_or_release(command, places, self.store.folder.path, self.clock))
                self.clip_writer.wake()
            case "send":
                self.clip_sender.request(clip_id := self._clip(command.clip).id, command.chunks)
                answer({"clip": clip_id})
            case "confirm":
                if command.clip is None:
                    raise InputError("`confirm` needs a `clip`")
                self.store.catalogue.mark(self._clip(command.clip).id, "confirmed")
                answer({"clip": command.clip})
            case "list":
                answer(self._page(command.of, command.after))
            case "learn":
                self.analyser.teach(command.duration_s)
                answer({"duration_s": command.duration_s})
            case "accept_view":
                self.analyser.accept_view()
                answer({})

    def _clip(self, clip_id: str | None) -> Clip:
        """The clip of this id, or the latest."""
        clip = (
            self.store.catalogue.get(clip_id) if clip_id else next(iter(self.store.catalogue.latest(1)), None)
        )
        if clip is None:
            raise InputError(f"there is no clip {clip_id}" if clip_id else "there is no clip yet")
        return clip

    def _record(self) -> str:
        clip_id = self.recorder.save_ring()
        if clip_id is None:
            raise InputError("the camera has sent no video yet")
        if not self.clip_writer.wait_until_saved(_SAVE_PATIENCE_S):
            raise InputError("the clip could not be saved; `health` says why")
        return self._clip(clip_id).id

    def _take_from_all_day(self, time: str, duration_s: float) -> dict[str, Any]:
        if not self.all_day:
            raise InputError("`time` needs the all-day recording; see recording.all_day.enabled")
        clips, left_out = self.all_day.copy_to(self.store, time, duration_s)
        self.clip_sender.wake()
        return {"clip": clips[0], "clips": clips, "left_out": len(left_out)}

    def _page(self, of: str, after: str | None) -> dict[str, Any]:
        """Oldest first from a serial or, with none, newest first. As many as fit into one packet."""
        if of == "clips":
            clips = (
                self.store.catalogue.latest(PAGE_LENGTH)
                if after is None
                else self.store.catalogue.after(after, PAGE_LENGTH)
            )
            entries = [msgspec.json.encode(clip) for clip in clips]
        elif of == "kept":
            entries = kept_after(self.store.folder.path, after, PAGE_LENGTH)
        else:
            messages = (
                self.history.latest(PAGE_LENGTH) if after is None else self.history.after(after, PAGE_LENGTH)
            )
            entries = [message.payload for message in messages]
        page, room_bytes = [], self.probe.limit_bytes - _REPLY_ENVELOPE_BYTES
        for entry in entries:
            room_bytes -= len(entry) + 1
            if room_bytes < 0:
                break
            page.append(msgspec.Raw(entry))
        return {of: page, "more": len(page) < len(entries) or len(page) == PAGE_LENGTH}
