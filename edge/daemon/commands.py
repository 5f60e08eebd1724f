"""Takes commands from the broker, at a bounded rate, and answers each."""

import logging
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

import msgspec

from edge.archive.index import StoreError
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.core.problems import Problems
from edge.core.ratelimit import RateLimit
from edge.mqtt.message_sender import MessageSender
from edge.mqtt.payloads import MAX_COMMAND_BYTES, Command, CommandId, decode, id_of
from edge.mqtt.topics import Topics
from edge.system.workers import Worker

log = logging.getLogger(__name__)

COMMANDS_PER_S = 50
MAX_COMMANDS_WAITING = 100

Answer = Callable[[dict[str, Any]], None]


class Commands(Worker):
    def __init__(
        self,
        message_sender: MessageSender,
        topics: Topics,
        perform: Callable[[Command, Answer], None],
        set_armed: Callable[[bool], None],
        clock: Clock,
        problems: Problems,
    ) -> None:
        super().__init__("commands", clock)
        self._message_sender, self._perform, self._set_armed, self._problems = (
            message_sender,
            perform,
            set_armed,
            problems,
        )
        self._reply_topic = topics.reply
        self._waiting: deque[bytes] = deque()
        self._wanted_armed: deque[bool] = deque(
            maxlen=1
        )  # apart, so that no flood keeps the switch from working
        self._allowance = RateLimit(COMMANDS_PER_S, MAX_COMMANDS_WAITING, clock)
        self._refusals = RateLimit(1, 5, clock)
        self._arming = RateLimit(2, 10, clock)  # each change is a write to the disk
        message_sender.listen(topics.command, self._on_command)
        message_sender.listen(topics.set_armed, self._on_set_armed)

    def turn(self) -> None:
        if self._wanted_armed and self._arming.allows():
            self._set_armed(self._wanted_armed.pop())
        if not self._waiting:
            self.rest(0.25 if self._wanted_armed else 10.0)
            return
        payload = self._waiting.popleft()
        answer = partial(self._answer, id_of(payload))
        try:
            self._perform(decode(payload, Command, MAX_COMMAND_BYTES), answer)
        except (InputError, StoreError, OSError) as error:
            answer({"error": getattr(error, "strerror", None) or str(error)})

    def _on_command(self, topic: str, payload: bytes, retained: bool) -> None:
        if retained or not payload:  # it would be obeyed again on every connect
            return
        payload = payload[: MAX_COMMAND_BYTES + 1]
        if len(self._waiting) < MAX_COMMANDS_WAITING and self._allowance.allows():
            self._waiting.append(payload)
            self.wake()
            return
        self._problems.count_loss("commands")
        if self._refusals.allows():
            self._answer(
                id_of(payload), {"error": f"too many commands; the limit is {COMMANDS_PER_S} a second"}
            )

    def _on_set_armed(self, topic: str, payload: bytes, retained: bool) -> None:
        word = payload[:16].strip().upper()
        if retained or not payload:
            return
        if word in (b"ON", b"OFF"):
            self._wanted_armed.append(word == b"ON")
            self.wake()
        elif self._refusals.allows():
            log.warning("ignored a message on %s that is neither ON nor OFF", topic)

    def _answer(self, command_id: CommandId, result: dict[str, Any]) -> None:
        reply: dict[str, Any] = result | {"v": 1, "id": command_id, "ok": "error" not in result}
        payload = msgspec.json.encode(reply)
        while len(payload) > self._message_sender.probe.limit_bytes and reply.get("findings"):
            reply |= {"findings": reply["findings"][: len(reply["findings"]) // 2], "more": True}
            payload = msgspec.json.encode(reply)
        self._message_sender.send(self._reply_topic, payload)
