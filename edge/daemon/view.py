"""Keeps the Pi camera on the view that its zones were drawn on, and its scene was learned from."""

import logging
import os
from contextlib import suppress
from pathlib import Path
from typing import Literal

import msgspec

from edge.archive.index import INDEX_NAME
from edge.config.settings import Settings
from edge.system.files import write_atomically

log = logging.getLogger(__name__)

VIEW_FILE = "view.json"
KEPT_CROPPED = "the Pi camera keeps its earlier view, which may be only the middle of what it can see"
HOW_TO_CHOOSE = "set source.view to full and draw the zones anew, or to cropped to stay as it is"


class _Stored(msgspec.Struct):
    version: Literal[1]
    view: Literal["full", "cropped"]


class View:
    """Making one only reads."""

    def __init__(self, settings: Settings, state: Path) -> None:
        self._path, self.source = state / VIEW_FILE, settings.source
        self.is_kept_cropped = False
        if settings.source.picamera_number is not None and not settings.source.view:
            view = self._stored() or ("cropped" if _was_in_use(settings, state) else "full")
            self.source = msgspec.structs.replace(settings.source, view=view)
            self.is_kept_cropped = view == "cropped"

    def remember(self) -> None:
        """Call before the index is first opened, as that is the sign of an earlier release."""
        if self.is_kept_cropped:
            log.warning("%s; %s", KEPT_CROPPED, HOW_TO_CHOOSE)
        if self.source.picamera_number is not None and self.source.view not in (None, self._stored()):
            with suppress(OSError):  # the clip writer reports a disk that cannot be written
                write_atomically(self._path, msgspec.json.encode({"version": 1, "view": self.source.view}))

    def _stored(self) -> Literal["full", "cropped"] | None:
        try:
            return msgspec.json.decode(self._path.read_bytes(), type=_Stored).view
        except (OSError, msgspec.DecodeError):
            return None


def _was_in_use(settings: Settings, state: Path) -> bool:
    return bool(settings.detection.zones) or os.access(state / INDEX_NAME, os.F_OK)
