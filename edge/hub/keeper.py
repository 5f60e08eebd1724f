"""Keeps the hub's catalogue true, and applies its retention: the clips that arrived first go first."""

import logging
import math
import shutil
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice

from edge.archive.index import StoreError
from edge.archive.retention import DAY_S, Disk, Doomed, Plan, Stock, crowding, plan
from edge.archive.stock import stock_in
from edge.config.hub import LEAST_FREE_MB, HubSettings
from edge.core.clock import Clock
from edge.core.names import is_safe
from edge.core.problems import Problems
from edge.hub.shelves import Shelves
from edge.system.workers import Worker

log = logging.getLogger(__name__)

PAUSE_S = 5.0
PAUSE_PER_SURVEY = 30  # listing a million names takes a while, so it is done less often
LONGEST_UNSURVEYED_S = 600.0
PAUSE_WITHOUT_LIMITS_S = 3600.0
SAVE_AGE_EVERY_S = 600.0
MAX_DELETED_AT_ONCE = 10_000


class Keeper(Worker):
    def __init__(self, settings: HubSettings, shelves: Shelves, clock: Clock, problems: Problems) -> None:
        super().__init__("retention", clock)
        self._settings, self._shelves, self._problems = settings, shelves, problems
        self._age_saved_s = self._survey_due_s = clock.now_s()
        self._survey_faults: dict[str, str] = {}

    def turn(self) -> None:
        deleted = 0
        try:
            deleted = self.tidy(surveys=self.clock.now_s() >= self._survey_due_s)
        except _Stopped:
            return
        except (OSError, StoreError) as error:
            cause = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) else error
            self._problems.report("retention", f"nothing is deleted: {cause}")
        if deleted < MAX_DELETED_AT_ONCE:
            self.pause(PAUSE_WITHOUT_LIMITS_S if self._settings == HubSettings() else PAUSE_S)

    def finish(self) -> None:
        with suppress(StoreError):
            self._shelves.index.save_odometer()

    def tidy(self, surveys: bool = True) -> int:
        """Returns how many clips it deleted."""
        if surveys:
            began_s, self._survey_faults = self.clock.now_s(), self._survey()
            pause_s = min(PAUSE_PER_SURVEY * (self.clock.now_s() - began_s), LONGEST_UNSURVEYED_S)
            self._survey_due_s = self.clock.now_s() + pause_s
        faults = dict(self._survey_faults)
        if self._settings == HubSettings():
            self._problems.set("retention", faults.get(""))
            return 0
        deleted, passed_over = 0, None
        while passed_over != faults.keys():  # a folder that fails must not hold up the others
            stock, result = self.plan(passed_over := set(faults))
            deleted += self._delete(result.doomed[0], faults)
        kept = self._shelves.marks_fault() or crowding(stock, stock.kept_bytes, result.short_bytes)
        if result.short_bytes > stock.kept_bytes:
            floor = f"hub.min_free_mb ({self._settings.min_free_mb} MB)"
            faults[""] = f"even with no clips, the disk would have less than {floor} free"
        self._problems.set("kept", kept)
        self._problems.set("retention", next(iter(faults.values()), None))
        return deleted

    def plan(self, but_for: Iterable[str] = ()) -> tuple[Stock, Plan]:
        settings, names = self._settings, ", ".join(f"'{name}'" for name in but_for if is_safe(name))
        stock = stock_in(self._shelves.index, "hub", ["confirmed"], f"folder NOT IN ({names})")
        stock = stock._replace(
            queues=[
                q._replace(oldest_first=islice(q.oldest_first, MAX_DELETED_AT_ONCE)) for q in stock.queues
            ],
            keep_s=(settings.keep_days or math.inf) * DAY_S,
            max_bytes=(settings.max_size_mb or math.inf) * 2**20,
        )
        # If the owner's floor is out of reach, clips go only so that new ones can come.
        floors = [settings.min_free_mb << 20, LEAST_FREE_MB << 20] if settings.min_free_mb else []
        disk = Disk("hub.min_free_mb", shutil.disk_usage(self._shelves.out).free, floors)
        return stock, plan([stock], disk)

    def _survey(self) -> dict[str, str]:
        """Returns what is wrong, by folder. A disk too full for the catalogue is the more in need of room."""
        try:
            unread = self._shelves.survey(self._go_on)
            if self.clock.now_s() - self._age_saved_s >= SAVE_AGE_EVERY_S:
                self._shelves.index.save_odometer()
                self._age_saved_s = self.clock.now_s()
        except StoreError as error:
            return {"": f"the catalogue cannot be brought up to date: {error}"}
        return {name: f"{name} cannot be read: {error.strerror}" for name, error in unread.items()}

    def _delete(self, doomed: list[Doomed], faults: dict[str, str]) -> int:
        by_folder: dict[str, list[Doomed]] = defaultdict(list)
        for each in doomed:
            by_folder[each.clip.folder].append(each)
        deleted, time = 0, self.clock.label(self.clock.now_s())
        for name, clips in by_folder.items():
            try:
                for clip, limit in self._shelves.of(name).delete(clips, time):
                    log.info("%s: deleted clip %s, to keep to %s", name, clip.id, limit)
                    deleted += 1
                    self._go_on()
            except OSError as error:
                faults[name] = f"a clip of {name} cannot be deleted: {error.strerror}"
        return deleted

    def _go_on(self) -> None:
        """A first survey of a year's clips takes minutes. It can stop anywhere, and go on later."""
        if self.stopping.is_set():
            raise _Stopped
        self.beat()


class _Stopped(Exception):
    pass
