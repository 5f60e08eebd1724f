"""What the receiver's cameras share."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from edge.core.clock import Clock
from edge.core.ratelimit import RateLimit
from edge.hub.ledger import Ledger
from edge.mqtt.payloads import Command

log = logging.getLogger(__name__)


@dataclass
class Site:
    out: Path
    state: Path
    ledger: Ledger
    clock: Clock
    ask: Callable[[str, Command], None]  # sends a command to the camera of this id
    announce: Callable[[str], None]  # a line for each event and clip that is stored
    incoming_bytes: int = 0  # promised by the manifests of unfinished clips
    _complaints: RateLimit = field(init=False)

    def __post_init__(self) -> None:
        self._complaints = RateLimit(per_s=1, burst=20, clock=self.clock)

    def complain(self, camera: str, cause: object) -> None:
        """Logs at a bounded rate, since anyone who can publish can cause this."""
        if self._complaints.allows():
            log.warning("%s: %s", camera, cause)
