"""A thread that shows its progress, so that a hung or dead one can be told from an idle one."""

import logging
import threading
from abc import ABC, abstractmethod

from edge.core.clock import Clock

log = logging.getLogger(__name__)

# Longer than any single wait of ours: a camera that does not answer takes about 20 s to give up on.
HUNG_AFTER_S = 45.0


class Worker(ABC):
    """Calls `turn` until stopped. A turn must end, or call `beat`, every few seconds.

    Parts that are made before the worker wake it by setting `wakeup`.
    """

    def __init__(self, name: str, clock: Clock, wakeup: threading.Event | None = None) -> None:
        self.name = name
        self.clock = clock
        self.stopping = threading.Event()
        self._wake = wakeup or threading.Event()
        self._beat_s = clock.now_s()
        self._crashed = False
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    @abstractmethod
    def turn(self) -> None: ...

    def finish(self) -> None:  # noqa: B027
        """Runs in the thread after its last turn."""

    def start(self) -> None:
        self.beat()
        self._thread.start()

    def ask_to_stop(self) -> None:
        self.stopping.set()
        self.wake()

    def stop(self, patience_s: float = 10.0) -> None:
        self.ask_to_stop()
        if self._thread.is_alive():
            self._thread.join(patience_s)

    def beat(self) -> None:
        self._beat_s = self.clock.now_s()

    def wake(self) -> None:
        self._wake.set()

    def rest(self, longest_s: float) -> None:
        """Sleep until woken. Look for work after this, not before, or a wake-up can be missed."""
        self._wake.wait(longest_s)
        self._wake.clear()

    def pause(self, seconds: float) -> None:
        """Sleep through wake-ups, until the time is over or the worker is stopped."""
        until_s = self.clock.now_s() + seconds
        while (left_s := until_s - self.clock.now_s()) > 0 and not self.stopping.wait(min(left_s, 1.0)):
            self.beat()

    @property
    def crashed(self) -> bool:
        return self._crashed

    @property
    def hung(self) -> bool:
        return self._thread.is_alive() and self.clock.now_s() - self._beat_s > HUNG_AFTER_S

    def _run(self) -> None:
        try:
            while not self.stopping.is_set():
                self.turn()
                self.beat()
            self.finish()
        except Exception:
            log.exception("the %s thread failed", self.name)
            self._crashed = True


def watch_other_threads() -> threading.Event:
    """Set when a thread that is no Worker, such as a library's, dies of an exception."""
    has_died = threading.Event()

    def note(death: threading.ExceptHookArgs) -> None:
        name = death.thread.name if death.thread else "unknown"
        log.error("the %s thread failed", name, exc_info=death.exc_value)
        has_died.set()

    threading.excepthook = note
    return has_died
