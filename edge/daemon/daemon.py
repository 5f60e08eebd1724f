"""One camera's parts, wired together."""

import threading
import time
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from edge.archive.ids import Ids
from edge.archive.index import ALL_DAY_INDEX_NAME, Index
from edge.config.detection import DetectionSettings
from edge.config.settings import Settings
from edge.core.clock import Clock
from edge.core.problems import Problems
from edge.core.ratelimit import RateLimit
from edge.daemon.actions import RECORDS_PER_S, Actions
from edge.daemon.analyser import Analyser
from edge.daemon.capture import Capture
from edge.daemon.checkpoint import Checkpoint
from edge.daemon.checks import Checks
from edge.daemon.clip_writer import ClipWriter
from edge.daemon.commands import Commands
from edge.daemon.event_dispatcher import EventDispatcher
from edge.daemon.event_publisher import EventPublisher
from edge.daemon.event_writer import EventWriter
from edge.daemon.health import Health
from edge.daemon.health_reporter import HealthReporter
from edge.daemon.preferences import Preferences, Tuning
from edge.daemon.states import States
from edge.daemon.view import View
from edge.mqtt.broker import broker_from
from edge.mqtt.clip_sender import ClipSender
from edge.mqtt.message_sender import MessageSender
from edge.mqtt.topics import Topics
from edge.recording.history import History
from edge.recording.outbox import Outbox
from edge.recording.recorder import Recorder
from edge.recording.store import Store
from edge.sources.choose import feeds_for
from edge.sources.source import Feed
from edge.system.workers import Worker

if TYPE_CHECKING:
    from edge.daemon.all_day import AllDay
    from edge.labels.labeller import Labeller

LAST_CLIP_PATIENCE_S = 3.0  # on stopping; what has not left by then goes after the next start


class Daemon:
    """Making one checks the settings and touches nothing. The caller holds the lock on `state`."""

    def __init__(
        self, settings: Settings, state: Path, clock: Clock, feeds: list[Feed] | None = None
    ) -> None:
        self.settings, self.clock = settings, clock
        self.problems = problems = Problems(clock)
        broker = broker_from(settings.mqtt) if settings.mqtt.broker else None
        self._view = View(settings, state)
        feeds = feeds or feeds_for(self._view.source, clock)
        topics, ids = Topics(settings.name), Ids(clock)

        # From the outside in: each part is given those that it hands its work to.
        self._index = index = Index(state, ids, clock, problems)
        self.history = History(index)
        self.all_day = all_day = _all_day(settings, state, ids, clock, problems)
        self.store = Store(
            state, settings, index, ids, clock, problems, expendable=all_day.store if all_day else None
        )
        self.stores = [self.store, all_day.store] if all_day else [self.store]
        clips_to_send = threading.Event()  # wakes the clip sender, when a clip is saved or the way is clear

        # A clip's way: capture, recorder, clip writer, store, clip sender.
        self._clip_writer = ClipWriter(
            settings.recording, self.store, self.history, clips_to_send, clock, problems
        )
        self.recorder = recorder = Recorder(
            settings.recording, ids, clock, self._clip_writer.take, all_day.recorder if all_day else None
        )

        # An alarm's way: capture, analyser, dispatcher, publisher, outbox, message sender and event writer.
        outbox = Outbox(self.history, clock, problems, has_broker=broker is not None)
        self._message_sender = message_sender = (
            MessageSender(broker, topics, outbox, clips_to_send, clock, problems) if broker else None
        )
        self.states = States(settings, topics, message_sender)
        self._event_writer = EventWriter(index, outbox, self.states, ids, clock, problems)
        self._labeller = labeller = _labeller(settings, clock, problems)
        event_publisher = EventPublisher(settings, outbox, self.states, self._event_writer, clock)
        event_dispatcher = EventDispatcher(recorder, labeller, event_publisher, self.states, ids)
        self.analyser = analyser = Analyser(settings.detection, event_dispatcher, clock, problems)
        rate_hz = settings.detection.rate_hz
        self._captures = captures = [
            Capture(feed, rate_hz, recorder, analyser, clock, problems) for feed in feeds
        ]

        self.checks = Checks(settings, state, self.store.folder, self.states, clock)
        self._checkpoint = Checkpoint(state, self.analyser, index, clock, problems)
        self._preferences = Preferences(state, problems)
        self._preferences_lock = threading.Lock()
        self._networking = (
            self._network_workers(message_sender, topics, clips_to_send) if message_sender else []
        )
        self.workers: list[Worker] = [
            *(self._event_writer, self._clip_writer, self._checkpoint, self.checks),
            *filter(None, (all_day, labeller)),
            *self._networking,
            *(self.analyser, *self._captures),
        ]
        self._health_reporter = HealthReporter(
            captures,
            analyser,
            self._clip_writer,
            self.stores,
            outbox,
            message_sender,
            self.states,
            clock,
            problems,
        )

    def _network_workers(
        self, message_sender: MessageSender, topics: Topics, clips_to_send: threading.Event
    ) -> list[Worker]:
        clip_sender = ClipSender(
            self.settings.name,
            self.store,
            message_sender,
            topics,
            clips_to_send,
            on_sent=self._clip_writer.wake,  # which counts the backlog
            clock=self.clock,
            problems=self.problems,
        )
        actions = Actions(
            self.store,
            self.stores,
            self.all_day,
            self.history,
            self.recorder,
            self._clip_writer,
            self.analyser,
            self.checks,
            clip_sender,
            message_sender.probe,
            RateLimit(RECORDS_PER_S, burst=5, clock=self.clock),
            self.clock,
        )
        commands = Commands(
            message_sender, topics, actions.perform, self.set_armed, self.clock, self.problems
        )
        return [commands, clip_sender, message_sender]

    def start(self, running: Iterable[Worker] = ()) -> None:
        """Those that are `running` already, like the page's, are watched along with its own."""
        self._view.remember()  # first: an index that is already there marks a camera of an earlier release
        self._preferences.load()
        self.analyser.set_armed(self.armed)
        self._apply_detection()
        self._checkpoint.restore()
        self._event_writer.write()  # before anything new, so that what the last run left goes first
        for worker in self.workers:
            worker.start()
        self.workers += running

    def stop(self) -> None:
        """In the data's order, so that each part finishes what the one before handed it."""
        for capture in self._captures:
            capture.stop(patience_s=2.0)
        self.checks.stop()
        if self._labeller:
            self._labeller.stop(patience_s=2.0)
        self.analyser.stop()
        self.recorder.close()
        self._clip_writer.stop()
        if self.all_day:
            self.all_day.stop()
        self._checkpoint.stop()
        self._wait_for_last_clip()
        for worker in (*self._networking, self._event_writer):
            worker.stop(patience_s=5.0)
        self._index.close()

    def tick(self) -> None:
        """Call about once a second. It never waits for the disk."""
        self.recorder.tick()
        for capture in self._captures:
            capture.tick()
        self._health_reporter.tick(self.workers)

    def health(self) -> Health:
        return self._health_reporter.health()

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
            self.analyser.set_armed(armed)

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
        self.analyser.reconfigure(self.detection)
        self.states.set_zones(self.detection.zones)

    def _wait_for_last_clip(self) -> None:
        message_sender = self._message_sender
        for _ in range(round(LAST_CLIP_PATIENCE_S / 0.05)):
            if not (
                message_sender and message_sender.connection and self._clip_writer.count_usage().backlog_clips
            ):
                return
            time.sleep(0.05)


def _all_day(settings: Settings, state: Path, ids: Ids, clock: Clock, problems: Problems) -> "AllDay | None":
    """Also once it is turned off, as what it recorded still has to make way."""
    if not (settings.recording.all_day.enabled or (state / ALL_DAY_INDEX_NAME).exists()):
        return None
    from edge.daemon.all_day import AllDay

    return AllDay(settings, state, ids, clock, problems)


def _labeller(settings: Settings, clock: Clock, problems: Problems) -> "Labeller | None":
    if not settings.labels.model:
        return None
    from edge.labels.labeller import Labeller

    return Labeller(Path(settings.labels.model), settings.labels.cpu_share, clock, problems)
