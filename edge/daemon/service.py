"""The life of the process: start, feed the watchdog, reload, stop."""

import logging
import signal
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

import msgspec

from edge.config.settings import Settings
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.daemon.daemon import Daemon
from edge.system.signals import Signals
from edge.system.systemd import notify, notify_reloading
from edge.system.workers import Worker, watch_other_threads

log = logging.getLogger(__name__)

TICK_S = 1.0
_LIVE_SETTINGS = ("sensitivity", "min_object_size", "gap_s", "zones")


class Page(Protocol):
    """The set-up page. Making one checks its settings; `start` raises InputError if the port is taken."""

    workers: list[Worker]

    def start(self) -> None: ...

    def stop(self) -> None: ...


class Service:
    def __init__(
        self, load: Callable[[], Settings], state: Path, page_for: Callable[[Daemon], Page | None]
    ) -> None:
        self._load, self._state, self._page_for = load, state, page_for
        self._daemon, self._page = self._build(load())

    def run(self, signals: Signals) -> int:
        """Returns the exit code."""
        other_has_died = watch_other_threads()
        self._start()
        try:
            notify(READY=1)
            while not (other_has_died.is_set() or any(worker.crashed for worker in self._daemon.workers)):
                self._tick()
                received = signals.wait(TICK_S)
                if received == signal.SIGHUP:
                    self._reload()
                elif received:
                    return 0
            return 1
        finally:
            notify(STOPPING=1, STATUS="stopping")
            self._stop()

    def _tick(self) -> None:
        self._daemon.tick()
        # A hung part starves the watchdog, while the status line still says which part it is.
        is_hung = any(worker.hung for worker in self._daemon.workers)
        notify(STATUS=status_line(self._daemon), **({} if is_hung else {"WATCHDOG": 1}))

    def _reload(self) -> None:
        notify_reloading()
        try:
            settings = self._load()
            if _differs_only_in_live_settings(settings, self._daemon.settings):
                self._daemon.reconfigure(settings)
            else:
                self._restart(settings)
            self._daemon.problems.clear("settings")
            log.info("reloaded the settings")
        except (InputError, OSError) as error:
            self._daemon.problems.report("settings", f"refused, so the old ones stay: {error}")
        notify(READY=1, STATUS=status_line(self._daemon))

    def _restart(self, settings: Settings) -> None:
        old_settings, parts = self._daemon.settings, self._build(settings)
        self._stop()
        try:
            self._daemon, self._page = parts
            self._start()
        except InputError:
            self._daemon, self._page = self._build(old_settings)
            self._start()
            raise

    def _build(self, settings: Settings) -> tuple[Daemon, Page | None]:
        daemon = Daemon(settings, self._state, Clock())
        return daemon, self._page_for(daemon)

    def _start(self) -> None:
        if self._page:
            self._page.start()  # first, as the only step that can be refused
        self._daemon.start(self._page.workers if self._page else ())

    def _stop(self) -> None:
        if self._page:
            self._page.stop()
        self._daemon.stop()


def status_line(daemon: Daemon) -> str:
    health = daemon.health()
    doing = ("armed" if daemon.armed else "disarmed") if health.ready else "learning the scene"
    facts = f"{doing}, {health.fps:.0f} fps"
    if health.backlog_events or health.backlog_clips:
        facts += f", {health.backlog_events} events and {health.backlog_clips} clips to send"
    return "; ".join([*(f"{part}: {cause}" for part, cause in health.problems.items()), facts])


def _differs_only_in_live_settings(new: Settings, old: Settings) -> bool:
    """With no difference at all, it is a password file or a certificate, and that needs a restart."""
    detection = msgspec.structs.replace(
        old.detection, **{name: getattr(new.detection, name) for name in _LIVE_SETTINGS}
    )
    return new != old and new == msgspec.structs.replace(old, detection=detection)
