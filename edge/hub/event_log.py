"""One camera's events, a JSON object a line, each once."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec

from edge.archive.logs import EVENTS_NAME, append_lines
from edge.core.errors import InputError
from edge.hub.ledger import Ledger
from edge.mqtt.payloads import Short, decode

MAX_EVENT_BYTES = 16_384


class _Identity(msgspec.Struct):
    id: Short
    phase: Short


class EventLog:
    def __init__(self, folder: Path, ledger: Ledger) -> None:
        self._path, self._camera, self._ledger = folder / EVENTS_NAME, folder.name, ledger
        self._is_indexed = False

    def add(self, payload: bytes) -> dict[str, Any] | None:
        """The event if it is new. Fields that this release does not know are kept."""
        identity = decode(payload, _Identity, MAX_EVENT_BYTES)
        event = decode(payload, dict[str, Any])
        if not self._is_indexed:
            self._index_the_rest()
        if self._ledger.has_event(self._camera, identity.id, identity.phase):
            return None
        self._is_indexed = False  # until both the line and its note are written
        size_bytes = append_lines(self._path, msgspec.json.encode(event))
        self._ledger.add_event(self._camera, identity.id, identity.phase)
        self._ledger.set_mark(self._camera, "log_bytes", size_bytes)
        self._is_indexed = True
        return event

    def _index_the_rest(self) -> None:
        """A crash can come between a line and the ledger's note of it."""
        with suppress(FileNotFoundError), self._path.open("rb") as file:
            known_bytes = self._ledger.mark(self._camera, "log_bytes") or 0
            file.seek(
                known_bytes if known_bytes <= self._path.stat().st_size else 0
            )  # shorter: it was rotated
            for line in file:
                with suppress(InputError):
                    identity = decode(line, _Identity)
                    if line.endswith(b"\n"):
                        self._ledger.add_event(self._camera, identity.id, identity.phase)
        self._is_indexed = True
