"""Log lines for a terminal or for the journal, with no password in either."""

import logging
import os
import sys
from collections import Counter, defaultdict

from edge.core import problems
from edge.core.clock import Clock
from edge.core.errors import redact
from edge.core.ratelimit import RateLimit

_SYSLOG_PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4}
_WARNINGS_AT_ONCE, _THEN_ONE_EVERY_S = 20, 60.0


def printable(text: str) -> str:
    """Text from the network must not be able to forge a line, or to drive the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


class _Formatter(logging.Formatter):
    def __init__(self, for_journal: bool) -> None:
        super().__init__("%(message)s" if for_journal else "%(asctime)s %(message)s", "%H:%M:%S")
        self._for_journal = for_journal

    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(super().formatMessage(record))

    def format(self, record: logging.LogRecord) -> str:
        text = redact(super().format(record))
        if not self._for_journal:
            return text
        return "\n".join(f"<{_SYSLOG_PRIORITIES.get(record.levelno, 3)}>{line}" for line in text.splitlines())


class FloodFilter(logging.Filter):
    """Limits the warnings from each line of code, a library's too. `Problems` has a limit for each part."""

    def __init__(self, clock: Clock) -> None:
        super().__init__()
        self._limits: dict[tuple[str, int], RateLimit] = defaultdict(
            lambda: RateLimit(1 / _THEN_ONE_EVERY_S, _WARNINGS_AT_ONCE, clock)
        )
        self._left_out: Counter[tuple[str, int]] = Counter()

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno < logging.WARNING or record.name == problems.log.name:
            return True
        if not self._limits[place := (record.pathname, record.lineno)].allows():
            self._left_out[place] += 1
            return False
        if count := self._left_out.pop(place, 0):
            record.msg = f"{record.msg} (after {count} more that were not logged)"
        return True


def limit_floods() -> None:
    """For the commands that run for months."""
    for handler in logging.getLogger().handlers:
        handler.addFilter(FloodFilter(Clock()))


def start_logging() -> None:
    stream = os.fstat(sys.stderr.fileno())
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.getLogger("edge").setLevel(logging.INFO)
