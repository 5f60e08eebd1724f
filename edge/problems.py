"""What is wrong right now, for the log and for `health`."""

import logging
import threading

from edge.errors import redact

log = logging.getLogger(__name__)


class Problems:
    """At most one cause for each part. A cause is logged when it appears, not each time it recurs."""

    def __init__(self) -> None:
        self._causes: dict[str, str] = {}
        self._lock = threading.Lock()

    def report(self, part: str, cause: object) -> None:
        text = redact(cause)[:300]
        with self._lock:
            is_new = self._causes.get(part) != text
            self._causes[part] = text
        if is_new:
            log.warning("%s: %s", part, text)

    def clear(self, part: str) -> None:
        with self._lock:
            was_wrong = self._causes.pop(part, None) is not None
        if was_wrong:
            log.info("%s: working again", part)

    def current(self) -> dict[str, str]:
        with self._lock:
            return dict(self._causes)
