"""A camera and a hub live through seeded bad luck, and the invariants of docs/storage.md hold throughout.

Stores, sender, intake, retention, search and export are the real ones. Only the clocks, the free space and
the broker are played by the test.
"""

import json
import random
import shutil
import threading
from collections import Counter, deque
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import msgspec

from edge.archive.index import StoreError
from edge.archive.keeping import Marks
from edge.archive.logs import deletions_in
from edge.archive.places import places_in
from edge.archive.search import keep, search
from edge.archive.span import Span
from edge.config.hub import HubSettings
from edge.core.errors import InputError
from edge.core.problems import Problems
from edge.daemon.actions import Actions
from edge.export.incident import incident_of
from edge.hub.camera import Camera
from edge.hub.keeper import Keeper
from edge.hub.ledger import Ledger
from edge.hub.site import Site
from edge.mqtt.clip_sender import ClipSender
from edge.mqtt.connection import Receipt
from edge.mqtt.topics import Topics
from edge.seal.format import BrokenSeal, load_seal
from tests.support.filing import Cabinet
from tests.support.hub import shelves_of
from tests.support.waiting import StillClock

STEPS = 120
DAY_S, MB = 86_400, 1 << 20
KEEP_DAYS, MAX_MB, FLOOR_MB = 2, 1, 300
CLIP_KB = (20, 60, 150)
LARGEST_BYTES = (max(CLIP_KB) + 30) << 10


@dataclass
class Recording:
    """What the test knows to be true."""

    span: Span
    timeline: int  # rises with each restart of the camera and each step of its clock
    events: tuple


class Machine:
    """What the test knows of the camera's disk, or of the hub's."""

    def __init__(self, home, state):
        self.home, self.state, self.clock = home, state, StillClock()
        self.running_s = self.filler_bytes = 0
        self.stored_s = {}  # by video, in running time
        self.accounted, self.tampered, self.marks = set(), set(), []
        home.mkdir(parents=True)

    def sizes(self):
        return {path: path.stat().st_size for path in self.home.rglob("*.mp4")}

    def free_bytes(self):
        return (FLOOR_MB + 2) * MB - self.filler_bytes - sum(self.sizes().values())

    def live(self, seconds):
        self.clock.advance(seconds)
        self.running_s += seconds

    def power_cut(self, behind_s):
        wall_s, self.clock.time_s = self.clock.wall_s(), 5.0
        self.clock.wall_offset_s = wall_s - behind_s - 5.0


class World:
    def __init__(self, root, rng):
        self.rng, self.recordings, self.timeline, self.tally = rng, {}, 0, Counter()
        self.camera = Machine(root / "camera/clips", root / "camera")
        self.hub = Machine(root / "out/door", root / "hub")
        self.commands, self.loss = deque(), 0.0
        self.start_camera()
        self.start_hub()

    def usage(self, path):
        machine = self.camera if Path(path).is_relative_to(self.camera.state) else self.hub
        return SimpleNamespace(free=machine.free_bytes())

    def start_camera(self):
        limits = {"keep_days": KEEP_DAYS, "max_size_mb": MAX_MB}
        clock, mqtt = self.camera.clock, {"broker": "mqtt://127.0.0.1"}
        self.cabinet = Cabinet(
            self.camera.state, "door", clock, mqtt, min_free_mb=FLOOR_MB, all_day=limits, **limits
        )
        probe = SimpleNamespace(limit_bytes=64 << 10, expect=lambda *_: None)
        connection = SimpleNamespace(publish=self.publish, lost=threading.Event())
        broker = SimpleNamespace(is_clear=True, connection=connection, probe=probe)
        store, problems = self.cabinet.alarms, self.cabinet.problems
        self.sender = ClipSender(
            "door", store, broker, Topics("door"), threading.Event(), int, clock, problems
        )
        history = SimpleNamespace(after=lambda *_: [])
        self.actions = Actions(store, [store], None, history, *[None] * 4, self.sender, probe, None, clock)

    def start_hub(self):
        hub = self.hub
        self.shelves = shelves_of(hub.home.parent, hub.state, hub.clock)
        self.ledger = Ledger(hub.state / "ledger.sqlite")
        site = Site(
            self.shelves, hub.state, self.ledger, hub.clock, lambda _, c: self.commands.append(c), len
        )
        site.complain = lambda *_: None
        self.inbox = Camera(hub.home, site)
        self.inbox.take("status", b"online")
        settings = HubSettings(keep_days=KEEP_DAYS, max_size_mb=MAX_MB, min_free_mb=FLOOR_MB)
        self.keeper = Keeper(settings, self.shelves, hub.clock, Problems(hub.clock))

    def close(self):
        for part in (self.cabinet, self.shelves.index, self.ledger):
            part.close()

    def publish(self, topic, payload):
        """As a broker that acknowledges everything, and loses some of it."""
        if self.rng.random() >= self.loss:
            with suppress(InputError):
                self.inbox.take(topic.split("/", 2)[2], payload)
        receipt = Receipt(topic, len(payload))
        receipt.settled.set()
        return receipt

    # What can happen.

    def record(self):
        cabinet, event = self.cabinet, f"e{len(self.recordings) // 4}"
        self.wait(3)
        for store in self.rng.sample([cabinet.alarms, cabinet.all_day], self.rng.choice([1, 2])):
            events = (event,) if store is cabinet.alarms else ()
            with suppress(StoreError), self.watching(self.camera):
                clip = cabinet.file_now(store, events, self.rng.choice(CLIP_KB), self.rng.choice([1, 2, 3]))
                self.recordings[clip.id] = Recording(clip.span, self.timeline, events)

    def wait(self, seconds=None):
        seconds = seconds or self.rng.choice([60, DAY_S / 2, 1.2 * DAY_S])
        for machine in (self.camera, self.hub):
            machine.live(seconds)

    def tidy(self):
        for store in (self.cabinet.alarms, self.cabinet.all_day):
            with suppress(StoreError), self.watching(self.camera):
                store.tidy()
        with self.watching(self.hub):
            self.keeper.tidy()

    def talk(self, loss=None):
        self.loss = self.rng.choice([0, 0.1, 0.5]) if loss is None else loss
        self.wait(70)
        self.inbox.tick()
        with self.watching(self.hub):
            for _ in range(30):
                while self.commands:
                    self.obey(self.commands.popleft())
                if not self.sender._send_next():
                    break

    def obey(self, command):
        def answer(result):
            self.publish("edgewatch/door/reply", msgspec.json.encode(result | {"id": command.id}))

        if self.rng.random() >= self.loss:
            with suppress(InputError):
                self.actions.perform(command, answer)

    def step_a_clock(self):
        machine = self.rng.choice([self.camera, self.hub])
        machine.clock.wall_offset_s += self.rng.choice([-40 * DAY_S, -7, -4, 5, 40 * DAY_S])
        self.timeline += machine is self.camera

    def cut_the_power(self):
        self.close()
        self.timeline += 1
        for machine in (self.camera, self.hub):
            machine.power_cut(behind_s=self.rng.choice([0, 3, 6, 9]))
            for index in machine.state.rglob("*.sqlite"):
                if self.rng.random() < 0.2:
                    index.write_bytes(b"scrambled" * 1000)
        self.start_camera()
        self.start_hub()
        self.tidy()

    def fill_a_disk(self):
        self.rng.choice([self.camera, self.hub]).filler_bytes = self.rng.choice([0, 0, 3 * MB // 2, 9 * MB])

    def damage_a_file(self):
        machine = self.rng.choice([self.camera, self.hub])
        if videos := sorted(machine.sizes().keys() - machine.tampered):
            machine.tampered.add(video := self.rng.choice(videos))
            if path := self.rng.choice([video, video.with_suffix(".seal"), None]):
                data = bytearray(path.read_bytes())
                data[60] ^= 1
                path.write_bytes(data)
            else:
                video.unlink()
                self.cut_the_power() if self.rng.random() < 0.3 else self.tidy()

    def mark(self):
        machine = self.rng.choice([self.camera, self.hub])
        if machine.marks and self.rng.random() < 0.4:
            Marks(machine.home).remove(machine.marks.pop(0)[0])
        elif self.recordings and (subject := self.some_subject()) not in dict(machine.marks):
            with suppress(InputError), places_in(machine.home, machine.state) as places:
                found = keep(subject, places, machine.home, "now")
                machine.marks.append((subject, {stored.clip.id for stored in found.stored}))

    def some_subject(self):
        recording = self.rng.choice(list(self.recordings.values()))
        if recording.events and self.rng.random() < 0.3:
            return recording.events[0]
        return Span.lasting(recording.span.start.isoformat(), self.rng.choice([1, 10, DAY_S]))

    # What has to hold.

    def watching(self, machine):
        return Watch(self, machine)

    def export(self):
        """Invariant 15. The hub's folder is also read as by a user who has no access to its state."""
        span = self.some_subject() if self.recordings else ""
        for machine, state in (
            (self.camera, self.camera.state),
            (self.hub, self.hub.state),
            (self.hub, None),
        ):
            if not isinstance(span, Span):
                return
            with places_in(machine.home, state) as places:
                found = search(span, places)
            held, named, repeats = [], {*found.left_out, *(s.clip.id for s in found.stored)}, []
            with suppress(InputError):  # nothing can be vouched for
                incident = incident_of(found)
                held = [exhibit.video.stem for exhibit in incident.exhibits]
                named, repeats = set(incident.left_out), incident.repeats
            for video in machine.stored_s:
                if (recording := self.recordings[video.stem]).span.overlaps(span):
                    is_intact = video.exists() and video not in machine.tampered
                    is_untraceable = video in machine.tampered and not list(
                        video.parent.glob(f"{video.stem}.*")
                    )
                    assert is_untraceable or video.stem in ([*held, *repeats] if is_intact else named)
                    self.tally["held" if is_intact else "named"] += 1
                    if video.stem in repeats:
                        shown = (self.recordings[clip_id] for clip_id in held)
                        assert any(
                            other.timeline == recording.timeline and other.span.overlaps(recording.span)
                            for other in shown
                        )
                        self.tally["repeats"] += 1

    def settle(self):
        """Once the luck turns, the hub gets every sound clip that the camera still has."""
        self.camera.filler_bytes = self.hub.filler_bytes = 0
        self.tidy()
        for _ in range(12):
            self.wait(400)
            self.talk(loss=0)
        sound = {video.stem for video in self.camera.home.glob("*.mp4") if video not in self.camera.tampered}
        assert sound <= {video.stem for video in self.hub.stored_s}


class Watch:
    """Invariants 11 to 14: whatever goes meanwhile was not kept, a rule allowed it, and a record says so."""

    def __init__(self, world, machine):
        self.world, self.machine = world, machine

    def __enter__(self):
        self.sizes, self.free_bytes = self.machine.sizes(), self.machine.free_bytes()

    def __exit__(self, *error):
        machine, now = self.machine, self.machine.sizes()
        for video in now.keys() - self.sizes.keys():
            machine.stored_s[video] = machine.running_s
            machine.tampered.discard(video)  # the hub has fetched it again
            try:
                load_seal(video.with_suffix(".seal"))
            except BrokenSeal:  # as it came from the camera
                machine.tampered.add(video)
        for video in self.sizes.keys() - now.keys():
            limit = {record.id: record.limit for record in deletions_in(video.parent)}[video.stem]
            recording = self.world.recordings[video.stem]
            for subject, clip_ids in machine.marks:
                assert video.stem not in clip_ids
                assert not (isinstance(subject, Span) and subject.overlaps(recording.span))
            beside_bytes = sum(size for other, size in self.sizes.items() if other.parent == video.parent)
            is_allowed = {
                "keep_days": machine.running_s - machine.stored_s[video] > KEEP_DAYS * DAY_S,
                "max_size_mb": beside_bytes + LARGEST_BYTES > MAX_MB * MB,
                "min_free_mb": self.free_bytes - LARGEST_BYTES
                < FLOOR_MB * MB
                <= machine.free_bytes() + (30 << 10),
            }
            assert is_allowed[limit.rpartition(".")[2]], limit
            self.world.tally[limit] += 1


HAPPENINGS = {
    World.record: 10,
    World.export: 3,
    World.talk: 3,
    World.tidy: 3,
    World.wait: 2,
    World.step_a_clock: 2,
    World.fill_a_disk: 2,
    World.mark: 1,
    World.cut_the_power: 1,
    World.damage_a_file: 1,
}


def lived(root, seed, monkeypatch):
    world = World(root, rng := random.Random(seed))
    monkeypatch.setattr(shutil, "disk_usage", world.usage)
    try:
        for happen in rng.choices(list(HAPPENINGS), list(HAPPENINGS.values()), k=STEPS):
            happen(world)
        world.settle()
    finally:
        world.close()
    return world.tally


def test_nothing_goes_without_a_rule_and_a_record_and_an_export_holds_or_names_all(tmp_path, monkeypatch):
    seeds = range(8)
    tally = sum((lived(tmp_path / str(seed), seed, monkeypatch) for seed in seeds), Counter())
    limits = {
        f"{side}.{name}"
        for side in ("hub", "recording")
        for name in ("keep_days", "max_size_mb", "min_free_mb")
    }
    assert {"held", "named", "repeats", *limits} <= tally.keys(), json.dumps(tally)  # the luck was bad enough
