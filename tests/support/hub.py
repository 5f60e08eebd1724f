"""The real receiver inside the test's process, and what it has stored."""

import json

from edge.archive.ids import Ids
from edge.archive.index import HUB_INDEX_NAME, Index
from edge.config.mqtt import MqttSettings
from edge.core.problems import Problems
from edge.hub.receiver import Receiver
from edge.hub.shelves import Shelves
from edge.mqtt.broker import broker_from
from tests.support.waiting import HurriedClock, until


def lines_of(path):
    return [json.loads(line) for line in path.read_text().split("\n")[:-1]] if path.exists() else []


def shelves_of(out, state, clock, cameras=()):
    """As a receiver with this state folder has them."""
    (own := state / "receivers/only").mkdir(parents=True, exist_ok=True)
    return Shelves(out, cameras, Index(own, Ids(clock), clock, Problems(clock), HUB_INDEX_NAME))


class Hub:
    def __init__(self, folder, url, cameras=()):
        self.out, self.state, self.clock, self.said = folder / "hub", folder / "hub-state", HurriedClock(), []
        broker = broker_from(MqttSettings(broker=url))
        self.problems = problems = Problems(self.clock)
        self.receiver = Receiver(
            broker, self.out, self.state, cameras, self.clock, problems, self.said.append
        )
        self.receiver.start()
        self.stop = self.receiver.stop

    def events(self, camera="door"):
        return lines_of(self.out / camera / "events.jsonl")

    def clip_notes(self, camera="door"):
        return lines_of(self.out / camera / "clips.jsonl")

    def clip_ids(self, camera="door"):
        return sorted(path.stem for path in (self.out / camera).glob("*.mp4"))

    def wait_for_everything(self, rig, camera="door", strays=False):
        """Until the hub holds each of the camera's events once, and a true copy of each clip.

        With `strays` the camera was killed: it may have named a clip, or sent an event, that it never stored.
        """

        def is_complete():
            self.clock.advance(0.05)
            events, clips = rig.daemon.history.after("", 10_000), rig.clips()
            is_written = rig.daemon.health().backlog_events == 0 and events and events[-1].phase == "end"
            named = {clip for message in events for clip in json.loads(message.payload)["clips"]}
            stored = {clip.id for clip in clips}
            has_clips = (strays or named <= stored) and stored <= set(self.clip_ids(camera))
            logged = {(event["id"], event["phase"]) for event in self.events(camera)}
            return is_written and has_clips and all((m.event_id, m.phase) in logged for m in events)

        until(lambda: rig.until(lambda: True) and is_complete())
        logged = [(event["id"], event["phase"]) for event in self.events(camera)]
        assert len(logged) == len(set(logged))
        for clip in rig.clips():
            for own in (rig.daemon.store.folder.video(clip.id), rig.daemon.store.folder.seal(clip.id)):
                assert (self.out / camera / own.name).read_bytes() == own.read_bytes()
