"""Log lines for a terminal or for the journal, with no password in either."""

import logging
import os
import sys

from edge.core.errors import redact

_SYSLOG_PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4}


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


def start_logging() -> None:
    stream = os.fstat(sys.stderr.fileno())
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.getLogger("edge").setLevel(logging.INFO)
