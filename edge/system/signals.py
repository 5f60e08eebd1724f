"""Lets a main loop wait for the signals that stop or reload it."""

import os
import select
import signal


class Signals:
    """Make one on the main thread. Signals go through a pipe, since a handler may not take locks."""

    def __init__(self) -> None:
        self._reader, writer = os.pipe()
        os.set_blocking(writer, False)
        signal.set_wakeup_fd(writer)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda *_: None)

    def wait(self, longest_s: float) -> int | None:
        is_ready = select.select([self._reader], [], [], longest_s)[0]
        return os.read(self._reader, 1)[0] if is_ready else None
