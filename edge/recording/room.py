"""Retention on the camera: which limits hold for which clips, and what the owner is told."""

import logging
import math
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import get_args

from edge.archive.catalogue import ASKED_SUFFIX, Clip, Delivery
from edge.archive.index import Index, StoreError
from edge.archive.logs import DELETIONS_NAME, OLDER_DELETIONS_NAME
from edge.archive.retention import DAY_S, Disk, Doomed, Plan, Stock, crowding, plan
from edge.archive.shelf import Shelf
from edge.archive.stock import stock_in
from edge.config.recording import RecordingSettings
from edge.core.clock import Clock
from edge.core.problems import LOSS_SHOWN_S, Problems
from edge.recording.folder import ClipFolder

log = logging.getLogger(__name__)

LEAST_FOR_COPIES_BYTES = 200 << 20  # the longest `record` at 13 Mbit/s
MAX_LOG_BYTES = 4 << 20  # about 14,000 records, and as many again in the older log
ROUTINE_LOGGED_EVERY_S = 3600.0

_IS_COPY = f"id GLOB '*{ASKED_SUFFIX}'"


class Room:
    """That of the alarms' clips, or of the all-day recording. For free space, `expendable` goes first."""

    def __init__(
        self,
        settings: RecordingSettings,
        is_all_day: bool,
        folder: ClipFolder,
        shelf: Shelf,
        index: Index,
        clock: Clock,
        problems: Problems,
        expendable: "Room | None" = None,
    ) -> None:
        self.deleted: Counter[str] = Counter()  # by limit
        self._settings, self._is_all_day, self._expendable = settings, is_all_day, expendable
        self._folder, self._shelf, self._index = folder, shelf, index
        self._clock, self._problems = clock, problems
        self._logged_s: dict[str, float] = {}

    def make(
        self, incoming_bytes: int, is_copy: bool = False, on_progress: Callable[[], None] = lambda: None
    ) -> None:
        """Delete until a clip of this size fits within every limit, or raise StoreError."""
        stocks, result = self._plan(incoming_bytes, is_copy, on_progress)
        # A clip that somebody has removed takes no room, so nothing may go in its place.
        if any(result.doomed) and self._notice_removals():
            stocks, result = self._plan(incoming_bytes, is_copy, on_progress)
        for (room, _), doomed in zip(stocks, result.doomed, strict=True):
            try:
                room._delete(doomed, on_progress)
            except (StoreError, OSError):
                if room is self:
                    raise
        if not is_copy:
            kept_bytes = sum(stock.kept_bytes for _, stock in stocks)
            cause = self._shelf.marks.fault or crowding(stocks[-1][1], kept_bytes, result.short_bytes)
            self._problems.set("kept_all_day" if self._is_all_day else "kept", cause)
        if result.short_bytes:
            raise StoreError(f"the disk is full: less than {self._settings.min_free_mb} MB would stay free")

    def count_missing(self, clips: list[Clip]) -> None:
        for clip in clips:
            if clip.delivery == "waiting":
                self._problems.count_loss("clips_unsent")
                self._problems.report("clip", "clips left the disk before they were sent", LOSS_SHOWN_S)

    def _notice_removals(self) -> bool:
        self.count_missing(missing := self._shelf.notice_removals())
        return bool(missing)

    def _plan(
        self, incoming_bytes: int, is_copy: bool, on_progress: Callable[[], None]
    ) -> tuple[list[tuple["Room", Stock]], Plan]:
        floor_bytes = self._settings.min_free_mb << 20
        disk = Disk("recording.min_free_mb", self._folder.free_bytes(), [floor_bytes])
        # A copy of video that is on the disk anyway never takes an alarm's place.
        stocks = [(self, stock) for stock in self._stocks(on_progress)[: 1 if is_copy else None]]
        if (spare := self._expendable) and disk.free_bytes - incoming_bytes < floor_bytes:
            with suppress(StoreError, OSError):  # a disk too full to note them needs its segments to go
                spare._notice_removals()
            with suppress(StoreError, OSError):  # its trouble must not become ours
                stocks[:0] = [(spare, stock) for stock in spare._stocks(on_progress)]
        return stocks, plan([stock for _, stock in stocks], disk, incoming_bytes)

    def _stocks(self, on_progress: Callable[[], None]) -> list[Stock]:
        """The all-day recording alone; or the copies from it, and then the alarms' clips."""
        self._shelf.apply_marks(on_progress)
        limits = self._settings.all_day if self._is_all_day else self._settings
        keep_s, max_bytes = limits.keep_days * DAY_S, limits.max_size_mb << 20

        def stock(settings: str, only: str, max_bytes: int) -> Stock:
            unlimited = stock_in(self._index, settings, get_args(Delivery), only)
            return unlimited._replace(keep_s=keep_s, max_bytes=max_bytes)

        if self._is_all_day:
            return [stock("recording.all_day", "1", max_bytes)]
        alarms = stock("recording", f"NOT {_IS_COPY}", max_bytes)
        return [
            stock("recording", _IS_COPY, max(max_bytes - alarms.size_bytes, LEAST_FOR_COPIES_BYTES)),
            alarms,
        ]

    def _delete(self, doomed: list[Doomed], on_progress: Callable[[], None]) -> None:
        if not doomed:
            return
        records = self._shelf.path / DELETIONS_NAME
        with suppress(FileNotFoundError):
            if records.stat().st_size > MAX_LOG_BYTES:
                records.replace(records.with_name(OLDER_DELETIONS_NAME))
        for clip, limit in self._shelf.delete(doomed, self._clock.label(self._clock.now_s())):
            self.deleted[limit] += 1
            self._tell(clip, limit)
            on_progress()

    def _tell(self, clip: Clip, limit: str) -> None:
        now_s = self._clock.now_s()
        if self._is_all_day or clip.delivery in ("sent", "confirmed"):  # these go all day long
            if now_s - self._logged_s.get(limit, -math.inf) >= ROUTINE_LOGGED_EVERY_S:
                self._logged_s[limit] = now_s
                log.info("deleting old video to keep to %s; see %s", limit, self._shelf.path / DELETIONS_NAME)
            return
        log.info("deleted clip %s, which was never sent, to keep to %s", clip.id, limit)
        if clip.delivery == "waiting":
            self._problems.count_loss("clips_unsent")
            self._problems.report(
                "retention", f"deleted clips that were not yet sent ({limit})", LOSS_SHOWN_S
            )
