"""Which clips go, and when."""

import logging
from contextlib import suppress
from typing import get_args

from edge.config.recording import AllDaySettings, RecordingSettings
from edge.core.problems import LOSS_SHOWN_S, Problems
from edge.recording.catalogue import Catalogue, Clip, Delivery
from edge.recording.folder import ClipFolder
from edge.recording.index import StoreError

log = logging.getLogger(__name__)

DAY_S = 86_400


class Retention:
    """Where the disk is short, all that `expendable` holds goes before any clip of ours."""

    def __init__(
        self,
        limits: RecordingSettings | AllDaySettings,
        min_free_mb: int,
        catalogue: Catalogue,
        folder: ClipFolder,
        problems: Problems,
        expendable: "Retention | None" = None,
    ) -> None:
        self._limits, self._min_free_mb, self._expendable = limits, min_free_mb, expendable
        self._catalogue, self._folder, self._problems = catalogue, folder, problems

    def make_room(self, incoming_bytes: int) -> None:
        """Delete until a clip of this size fits within every limit, or raise StoreError."""
        while clip := self._catalogue.older_than(self._limits.keep_days * DAY_S):
            self._delete(clip, "recording.keep_days")
        stored_bytes = self._catalogue.totals()[1]
        while stored_bytes + incoming_bytes > self._limits.max_size_mb << 20 and (clip := self._next_to_go()):
            self._delete(clip, "recording.max_size_mb")
            stored_bytes -= clip.size_bytes
        while (short_bytes := (self._min_free_mb << 20) + incoming_bytes - self._folder.free_bytes()) > 0:
            if self._expendable and self._expendable.give_up_one():
                continue
            clip = self._next_to_go()
            # When something else has filled the disk, giving up the only copy of a clip would not help.
            if clip is None or (clip.delivery in ("kept", "waiting") and short_bytes > stored_bytes):
                raise StoreError(f"the disk is full: less than {self._min_free_mb} MB would stay free")
            self._delete(clip, "recording.min_free_mb")
            stored_bytes -= clip.size_bytes

    def give_up_one(self) -> bool:
        """Whether there was one to give. Any thread may ask."""
        with suppress(StoreError, OSError):  # our trouble must not become that of whoever asks
            if clip := self._next_to_go():
                self._delete(clip, "recording.min_free_mb")
                return True
        return False

    def _next_to_go(self) -> Clip | None:
        return next(filter(None, map(self._catalogue.oldest, get_args(Delivery))), None)

    def _delete(self, clip: Clip, limit: str) -> None:
        self._folder.delete(clip.id)
        self._catalogue.remove(clip.id)
        if isinstance(self._limits, AllDaySettings):
            return  # a segment goes every half minute, and none was to be sent
        if clip.delivery in ("kept", "waiting"):
            log.info("deleted clip %s, which was never sent, to keep to %s", clip.id, limit)
        if clip.delivery == "waiting":
            self._problems.count_loss("clips_unsent")
            self._problems.report(
                "retention", f"deleted clips that were not yet sent ({limit})", LOSS_SHOWN_S
            )
