"""What the receiver's cameras share."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from edge.core.clock import Clock
from edge.hub.ledger import Ledger
from edge.hub.shelves import Shelves
from edge.mqtt.payloads import Command

log = logging.getLogger(__name__)


@dataclass
class Site:
    shelves: Shelves
    state: Path
    ledger: Ledger
    clock: Clock
    ask: Callable[[str, Command], None]  # sends a command to the camera of this id
    announce: Callable[[str], None]  # a line for each event and clip that is stored
    incoming_bytes: int = 0  # promised by the manifests of unfinished clips

    def complain(self, camera: str, cause: object) -> None:
        """Anyone who can publish can cause this, so it is one line of code, whose rate the log limits."""
        log.warning("%s: %s", camera, cause)
