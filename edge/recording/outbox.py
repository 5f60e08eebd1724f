"""Events on their way out. Memory is the queue and the index its copy, so no disk fault stops an alarm."""

import itertools
import threading

from edge.core.clock import Clock
from edge.core.problems import LOSS_SHOWN_S, Problems
from edge.recording.history import History, Message

MAX_WAITING = 20_000  # four days of a busy street, in about 10 MB
# A message waits this long for the disk, so that a crash rarely leaves the hub with a start that we forgot.
DISK_PATIENCE_S = 0.02


class Outbox:
    def __init__(self, history: History, clock: Clock, problems: Problems, has_broker: bool = True) -> None:
        self.to_send = threading.Event()  # wakes the message sender
        self.to_write = threading.Event()  # wakes the event writer
        self._history, self._clock, self._problems = history, clock, problems
        self._has_broker = has_broker
        self._waiting: dict[str, Message] = {}  # by serial, oldest first
        self._unwritten: dict[str, Message] = {}
        self._held_until_s: dict[str, float] = {}
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._waiting)

    def post(self, message: Message) -> None:
        with self._lock:
            self._note_change(message)
            message.delivered = not self._has_broker  # or a broker set up next month gets a month of alarms
            if self._has_broker:
                self._waiting[message.serial] = message
                self._held_until_s[message.serial] = self._clock.now_s() + DISK_PATIENCE_S
            if len(self._waiting) > MAX_WAITING:
                self._drop_one()
        self.to_write.set()
        self.to_send.set()

    def due(self, count: int) -> tuple[list[Message], bool]:
        """The oldest messages that may go now, and whether another is being held for the disk."""
        now_s = self._clock.now_s()
        with self._lock:
            oldest = list(itertools.islice(self._waiting.values(), count))
            ready = list(
                itertools.takewhile(lambda m: self._held_until_s.get(m.serial, now_s) <= now_s, oldest)
            )
        return ready, len(ready) < len(oldest)

    def acknowledge(self, message: Message) -> None:
        with self._lock:
            self._retire(message)
        self.to_write.set()

    def amend(self, message: Message, payload: bytes) -> None:
        with self._lock:
            message.payload = payload
            self._note_change(message)
        self.to_write.set()

    def merge_with_disk(self) -> None:
        """Take in what earlier runs left, and mark ours to be written again. May raise StoreError."""
        stored = self._history.undelivered()
        with self._lock:
            left = {message.serial: message for message in stored if message.serial not in self._unwritten}
            self._unwritten |= {serial: m for serial, m in self._waiting.items() if serial not in left}
            self._waiting = dict(sorted((left | self._waiting).items()))
        self.to_send.set()

    def write_changes(self) -> None:
        """May raise StoreError, and then keeps the changes for the next call."""
        with self._lock:
            changes, self._unwritten = self._unwritten, {}
        if not changes:
            return
        try:
            self._history.write(changes.values())
        except Exception:
            with self._lock:
                self._unwritten = changes | self._unwritten
            raise
        finally:
            with self._lock:
                for serial in changes:
                    self._held_until_s.pop(serial, None)
            self.to_send.set()

    def _retire(self, message: Message) -> None:
        message.delivered = True
        self._waiting.pop(message.serial, None)
        self._held_until_s.pop(message.serial, None)
        self._note_change(message)

    def _note_change(self, message: Message) -> None:
        self._unwritten[message.serial] = message
        while len(self._unwritten) > 2 * MAX_WAITING:  # the disk has been failing for weeks
            del self._unwritten[next(iter(self._unwritten))]

    def _drop_one(self) -> None:
        notices = (
            message for message in self._waiting.values() if message.kind not in ("activity", "tamper")
        )
        self._retire(next(notices, next(iter(self._waiting.values()))))
        self._problems.count_loss("events_unsent")
        self._problems.report(
            "outbox", "is full, so old events are not sent; `list` still has them", LOSS_SHOWN_S
        )
