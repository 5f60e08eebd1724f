"""Keeps the hub connected, and routes each message to its camera."""

import hashlib
import logging
import socket
import sqlite3
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path

import msgspec

from edge.archive.ids import Ids
from edge.archive.index import HUB_INDEX_NAME, Index, StoreError
from edge.archive.places import RECEIVERS_NAME
from edge.core.clock import Backoff, Clock
from edge.core.errors import InputError
from edge.core.names import is_safe, safe_name
from edge.core.problems import Problems
from edge.hub.camera import Camera
from edge.hub.desk import Desk
from edge.hub.ledger import Ledger
from edge.hub.shelves import Shelves
from edge.hub.site import Site
from edge.mqtt.broker import Broker
from edge.mqtt.connection import BrokerError, Connection, LoginRefused, Session, connect
from edge.mqtt.payloads import Command
from edge.mqtt.topics import HUB, ROOT, HubTopics, Topics
from edge.system.files import lock_state
from edge.system.workers import Worker

log = logging.getLogger(__name__)

MAX_CAMERAS = 500
MAX_COMMANDS_UNSETTLED = 2000
TICK_S = 0.25

_SUBTOPICS = ("status", "event", "reply", "clip/#")


class Receiver(Worker):
    def __init__(
        self,
        broker: Broker,
        out: Path,
        state: Path,
        cameras: Iterable[str],
        clock: Clock,
        problems: Problems,
        announce: Callable[[str], None],
    ) -> None:
        super().__init__("receiver", clock)
        self.first_refusal: str | None = None  # the login was wrong from the start, so waiting will not help
        self._broker, self._problems = broker, problems
        self._chosen = sorted({safe_name(name) for name in cameras})
        self._name = hashlib.sha256(repr((str(out.resolve()), self._chosen)).encode()).hexdigest()[:12]
        self._cameras: dict[str, Camera] = {}
        self._connection: Connection | None = None
        self._has_connected = False
        self._backoff = Backoff(
            first_s=0.25, longest_s=5.0
        )  # quicker than the cameras, to be back before them
        self._lock = threading.Lock()
        out.mkdir(parents=True, exist_ok=True)
        own_folder = state / RECEIVERS_NAME / self._name
        self._resources = ExitStack()
        self._resources.enter_context(lock_state(own_folder))
        try:
            ledger = Ledger(own_folder / "ledger.sqlite")
        except sqlite3.Error as error:
            raise InputError(f"{own_folder}: {error}") from error
        self._resources.callback(ledger.close)
        index = Index(own_folder, Ids(clock), clock, problems, HUB_INDEX_NAME)
        self._resources.callback(index.close)
        self.shelves = Shelves(out, self._chosen, index)
        self._desk = Desk(self.shelves, self._publish, clock, problems)
        self._site = Site(self.shelves, state, ledger, clock, self._ask, announce)

    def status_line(self) -> str:
        return "; ".join([*self._problems.current().values(), f"{len(self._cameras)} cameras"])

    def turn(self) -> None:
        # The broker keeps our messages while we restart; what it drops, we ask the cameras for.
        session = Session(
            f"edgewatch-hub-{socket.gethostname()}-{self._name}", self._on_message, persistent=True
        )
        try:
            connection = self._connection = connect(self._broker, session)
        except BrokerError as error:
            if isinstance(error, LoginRefused) and not self._has_connected:
                self.first_refusal = str(error)
                self.ask_to_stop()
                return
            self._problems.report("broker", error)
            self.pause(self._backoff.next_s())
            return
        if not self._has_connected:  # later, "working again" says it
            log.info("connected to %s, and writing to %s", self._broker, self.shelves.out)
        self._has_connected = True
        self._problems.clear("broker")
        names = self._chosen or ["+"]
        connection.subscribe([f"{ROOT}/{name}/{part}" for name in names for part in _SUBTOPICS])
        connection.subscribe([HubTopics(name).command for name in names])
        while not (connection.lost.is_set() or self.stopping.wait(TICK_S)):
            self._backoff.reset()
            for camera_id in list(self._cameras):
                self._guarded(camera_id, Camera.tick)
            self._desk.tell_health(self.shelves.names())
            self.beat()
        self._connection = None
        connection.close()
        if not self.stopping.is_set():
            self._problems.report("broker", f"lost the connection to {self._broker}")
            self.pause(self._backoff.next_s())

    def finish(self) -> None:
        with self._lock:
            self._resources.close()

    def _on_message(self, topic: str, payload: bytes, retained: bool) -> None:
        """The work is done on the network thread, so that a message is acknowledged only once stored."""
        _, camera_id, subtopic = topic.split("/", 2)
        if camera_id == HUB:
            name, _, rest = subtopic.partition("/")
            if rest == "command" and is_safe(name) and payload and not retained:
                with self._lock:
                    self._desk.take(name, payload)
        elif not is_safe(camera_id):
            self._site.complain("a camera", "ignored, because its name is not safe as a folder's")
        elif camera_id in self._cameras or subtopic != "status" or payload == b"online":
            self._guarded(camera_id, lambda camera: camera.take(subtopic, payload))

    def _guarded(self, camera_id: str, work: Callable[[Camera], None]) -> None:
        with self._lock:
            try:
                work(self._cameras.get(camera_id) or self._admit(camera_id))
            except InputError as error:
                self._site.complain(camera_id, f"refused: {error}")
            except StoreError as error:
                self._site.complain(camera_id, f"stored, but not yet in the catalogue: {error}")
            except (OSError, sqlite3.Error) as error:
                self._site.complain(camera_id, f"not stored, and to be asked for again: {error}")

    def _admit(self, camera_id: str) -> Camera:
        if len(self._cameras) >= MAX_CAMERAS:
            raise InputError(f"one receiver serves at most {MAX_CAMERAS} cameras")
        folder = self.shelves.out / camera_id
        if folder.is_symlink():
            raise InputError(f"{folder} is a link, which may lead out of the folder")
        folder.mkdir(exist_ok=True)  # before the lock, which would make it private
        with ExitStack() as held:
            held.enter_context(lock_state(folder))
            camera = self._cameras[camera_id] = Camera(folder, self._site)
            held.callback(camera.close)
            self._resources.push(held.pop_all())
        return camera

    def _ask(self, camera_id: str, command: Command) -> None:
        self._publish(Topics(camera_id).command, msgspec.json.encode(command))

    def _publish(self, topic: str, payload: bytes) -> None:
        connection = self._connection
        if connection and len(connection.unsettled()) < MAX_COMMANDS_UNSETTLED:
            connection.publish(topic, payload)
