"""One camera's parts, wired together."""

import math
import threading
import time
from pathlib import Path

from edge.clock import Clock
from edge.config.detection import DetectionSettings
from edge.config.settings import Settings
from edge.daemon.actions import RECORDS_PER_S, Actions
from edge.daemon.announcer import Announcer
from edge.daemon.archiver import Archiver
from edge.daemon.capture import Capture
from edge.daemon.checkpoint import Checkpoint
from edge.daemon.checks import Checks
from edge.daemon.commands import Commands
from edge.daemon.health import Health, Rate, resident_bytes
from edge.daemon.preferences import Preferences, Tuning
from edge.daemon.scribe import Scribe
from edge.daemon.states import States
from edge.daemon.watcher import Watcher
from edge.mqtt.broker import broker_from
from edge.mqtt.courier import Courier
from edge.mqtt.shipper import Shipper
from edge.mqtt.topics import Topics
from edge.problems import Problems
from edge.ratelimit import RateLimit
from edge.recording.history import History
from edge.recording.ids import Ids
from edge.recording.index import Index
from edge.recording.outbox import Outbox
from edge.recording.recorder import Recorder
from edge.recording.store import Store
from edge.sources.choose import feeds_for
from edge.sources.source import Feed
from edge.workers import Worker

HEALTH_EVERY_S = 30.0
LAST_CLIP_PATIENCE_S = 3.0  # on stopping; what has not left by then goes after the next start


class Daemon:
    """Making one checks the settings and touches nothing. The caller holds the lock on `state`."""

    def __init__(
        self, settings: Settings, state: Path, clock: Clock, feeds: list[Feed] | None = None
    ) -> None:
        self.settings, self.clock = settings, clock
        self.problems = problems = Problems(clock)
        broker = broker_from(settings.mqtt) if settings.mqtt.broker else None
        feeds = feeds or feeds_for(settings.source, clock)
        topics, ids = Topics(settings.name), Ids(clock)

        self._index = index = Index(state, ids, clock, problems)
        self.history = History(index)
        self.store = Store(state, settings, index, ids, clock, problems)
        self._outbox = outbox = Outbox(self.history, clock, problems, has_broker=broker is not None)
        self._scribe = Scribe(index, outbox, ids, clock, problems)
        self._archiver = Archiver(settings.recording, self.store, self.history, clock, problems)
        self._recorder = recorder = Recorder(settings.recording, ids, clock, self._archiver.take)

        self._courier = courier = Courier(broker, topics, outbox, clock, problems) if broker else None
        self.states = States(settings, topics, courier)
        self.checks = Checks(settings, state, self.store.folder, self.states, clock)
        announcer = Announcer(settings.name, recorder, outbox, self.states, self._scribe, ids, clock)
        self.watcher = Watcher(settings.detection, announcer, clock, problems)
        rate_hz = settings.detection.rate_hz
        self._captures = [Capture(feed, rate_hz, recorder, self.watcher, clock, problems) for feed in feeds]
        self._checkpoint = Checkpoint(state, self.watcher, index, clock, problems)
        self._archiver.on_tidy = self._checkpoint.save_if_due
        self._scribe.on_old_snapshot = self.states.set_snapshot
        self._preferences = Preferences(state, problems)
        self._preferences_lock = threading.Lock()

        self._networking = self._wire_network(courier, topics) if courier else []
        self.workers: list[Worker] = [
            *(self._scribe, self._archiver, self.checks),
            *self._networking,
            *(self.watcher, *self._captures),
        ]
        self._started_s, self._reported_s = clock.now_s(), -math.inf
        self._reported: object = None
        self._frame_rate, self._analysis_rate = Rate(), Rate()

    def _wire_network(self, courier: Courier, topics: Topics) -> list[Worker]:
        shipper = Shipper(self.settings.name, self.store, courier, topics, self.clock, self.problems)
        self._archiver.on_saved, shipper.on_sent = shipper.wake, self._archiver.wake
        actions = Actions(
            self.store.catalogue,
            self.history,
            self._recorder,
            self._archiver,
            self.watcher,
            self.checks,
            shipper,
            courier.probe,
            RateLimit(RECORDS_PER_S, burst=5, clock=self.clock),
        )
        commands = Commands(courier, topics, actions.perform, self.set_armed, self.clock, self.problems)
        return [commands, shipper, courier]

    def start(self) -> None:
        self._preferences.load()
        self.watcher.set_armed(self.armed)
        self._apply_detection()
        self._checkpoint.restore()
        self._scribe.write()  # before anything new, so that what the last run left goes first
        for worker in self.workers:
            worker.start()

    def stop(self) -> None:
        """In the data's order, so that each part finishes what the one before handed it."""
        for capture in self._captures:
            capture.stop(patience_s=2.0)
        self.checks.stop()
        self.watcher.stop()
        self._recorder.close()
        self._archiver.stop()
        self._checkpoint.save()
        self._wait_for_last_clip()
        for worker in (*self._networking, self._scribe):
            worker.stop(patience_s=5.0)
        self._index.close()

    def tick(self) -> None:
        """Call about once a second. It never waits for the disk."""
        now_s = self.clock.now_s()
        self._recorder.tick()
        for capture in self._captures:
            capture.tick()
        self._frame_rate.note(now_s, sum(capture.packet_count for capture in self._captures))
        self._analysis_rate.note(now_s, self.watcher.frame_count)
        if hung := [worker.name for worker in self.workers if worker.hung]:
            self.problems.report("threads", f"no progress in: {', '.join(hung)}")
        else:
            self.problems.clear("threads")
        if self.clock.is_set():
            self.problems.clear("clock")
        else:
            self.problems.report("clock", "not set, so clips carry a wrong date; is there a time server?")
        gist = self.problems.current(), self._is_ready, self._frame_rate.per_s > 0
        if gist != self._reported or now_s - self._reported_s >= HEALTH_EVERY_S:
            self._reported, self._reported_s = gist, now_s
            self.states.set_health(self.health())

    def health(self) -> Health:
        problems, courier = self.problems.current(), self._courier
        return Health(
            ok=not problems,
            problems=problems,
            ready=self._is_ready,
            connected=bool(courier and courier.connection),
            uptime_s=round(self.clock.now_s() - self._started_s),
            fps=self._frame_rate.per_s,
            analysed_fps=self._analysis_rate.per_s,
            lag_s=round(self.watcher.lag_s, 3),
            memory_bytes=resident_bytes(),
            backlog_events=len(self._outbox),
            payload_limit_bytes=courier.probe.limit_bytes if courier else None,
            lost=dict(self.problems.losses()),
            **self._archiver.usage._asdict(),
        )

    @property
    def armed(self) -> bool:
        return self._preferences.armed

    @property
    def detection(self) -> DetectionSettings:
        """As in force: the settings file's, with the user's later choices."""
        return self._preferences.applied_to(self.settings.detection)

    def set_armed(self, armed: bool) -> None:
        with self._preferences_lock:
            self._preferences.set_armed(armed)
            self.watcher.set_armed(armed)

    def tune(self, tuning: Tuning | None) -> None:
        """Apply and keep the user's choice; with None, go back to the settings file."""
        with self._preferences_lock:
            self._preferences.choose(tuning, self.settings.detection)
            self._apply_detection()

    def reconfigure(self, settings: Settings) -> None:
        """Take over settings that differ from the present ones only in sensitivity, sizes, gap and zones."""
        with self._preferences_lock:
            self.settings = settings
            self._apply_detection()

    def _apply_detection(self) -> None:
        self.watcher.reconfigure(self.detection)
        self.states.set_zones(self.detection.zones)

    @property
    def _is_ready(self) -> bool:
        latest = self.watcher.latest
        return bool(latest and latest[1].ready)

    def _wait_for_last_clip(self) -> None:
        courier = self._courier
        for _ in range(round(LAST_CLIP_PATIENCE_S / 0.05)):
            if not (courier and courier.connection and self._archiver.count_usage().backlog_clips):
                return
            time.sleep(0.05)
