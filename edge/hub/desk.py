"""What the hub answers about each camera's folder: the owner's commands, and its own health."""

import math
from collections.abc import Callable
from typing import Any

import msgspec

from edge.archive.index import StoreError
from edge.archive.places import Place
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.core.problems import Problems
from edge.core.ratelimit import RateLimit
from edge.hub.shelves import Shelves
from edge.mqtt.keeping import keep_or_release, kept_after
from edge.mqtt.payloads import MAX_COMMAND_BYTES, PAGE_LENGTH, Command, decode, id_of
from edge.mqtt.topics import HubTopics

COMMANDS_PER_S, COMMANDS_AT_ONCE = 2, 20  # clips wait while one is carried out
HEALTH_EVERY_S = 30.0


class Desk:
    def __init__(
        self, shelves: Shelves, publish: Callable[[str, bytes], None], clock: Clock, problems: Problems
    ) -> None:
        self._shelves, self._publish, self._clock, self._problems = shelves, publish, clock, problems
        self._allowance = RateLimit(COMMANDS_PER_S, COMMANDS_AT_ONCE, clock)
        self._refusals = RateLimit(1, 5, clock)
        self._told: dict[str, str] = {}
        self._told_s = -math.inf

    def take(self, camera_id: str, payload: bytes) -> None:
        result: dict[str, Any]
        if self._allowance.allows():
            try:
                result = self._perform(camera_id, decode(payload, Command, MAX_COMMAND_BYTES))
            except (InputError, StoreError, OSError) as error:
                result = {"error": getattr(error, "strerror", None) or str(error)}
        elif self._refusals.allows():
            result = {"error": f"too many commands; the limit is {COMMANDS_PER_S} a second"}
        else:
            return
        reply = result | {"v": 1, "id": id_of(payload), "ok": "error" not in result}
        self._publish(HubTopics(camera_id).reply, msgspec.json.encode(reply))

    def tell_health(self, camera_ids: list[str]) -> None:
        """While something is wrong, and once more when it is over."""
        problems, now_s = self._problems.current(), self._clock.now_s()
        problems.pop("broker", None)  # whoever hears this has one
        if problems != self._told or (problems and now_s - self._told_s >= HEALTH_EVERY_S):
            self._told, self._told_s = problems, now_s
            health = msgspec.json.encode({"v": 1, "ok": not problems, "problems": problems})
            for camera_id in camera_ids:
                self._publish(HubTopics(camera_id).health, health)

    def _perform(self, camera_id: str, command: Command) -> dict[str, Any]:
        if not self._shelves.serves(camera_id):
            raise InputError(f"this hub has no folder of the camera {camera_id}")
        shelf = self._shelves.of(camera_id)
        if command.action in ("keep", "release"):
            return keep_or_release(command, [Place(shelf.path, shelf.catalogue)], shelf.path, self._clock)
        if (command.action, command.of) == ("list", "kept"):
            entries = kept_after(shelf.path, command.after, PAGE_LENGTH)
            return {"kept": list(map(msgspec.Raw, entries)), "more": len(entries) == PAGE_LENGTH}
        raise InputError("a hub takes only `keep`, `release`, and `list` of `kept`")
