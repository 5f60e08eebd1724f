"""The camera's retained topics, and its entry in Home Assistant."""

import threading
from collections.abc import Iterable

import msgspec

from edge.config.detection import Zone
from edge.config.labels import LABELS, Label
from edge.config.settings import Settings
from edge.core.names import is_safe, safe_name
from edge.mqtt.discovery import LabelUse, discovery_payload, discovery_topic
from edge.mqtt.message_sender import MessageSender
from edge.mqtt.payloads import LabelPayload
from edge.mqtt.topics import Topics

MAX_REMOVED_ZONES = 64  # each stays in the discovery message, which has to fit into one packet


class States:
    """Without a message sender it only remembers."""

    def __init__(self, settings: Settings, topics: Topics, message_sender: MessageSender | None) -> None:
        self.activity = self.tamper = False
        self._settings, self._topics, self._message_sender = settings, topics, message_sender
        self._zones: list[str] = []
        self._active_zones: frozenset[str] = frozenset()
        self._removed_zones: list[str] = []  # oldest first
        self._label_use: LabelUse = "on" if settings.labels.model else "off"
        self._lock = threading.RLock()
        self.set_alarms(activity=False, tamper=False)
        if settings.labels.model:
            self.set_labels(frozenset())
        elif message_sender:
            message_sender.listen(topics.label_state("+"), self._on_label_state)
        if message_sender:
            message_sender.listen(f"{topics.base}/zone/+", self._on_zone_state)
            if settings.mqtt.discovery:
                message_sender.listen(
                    f"{settings.mqtt.discovery_prefix}/status", self._on_home_assistant_status
                )

    def set_alarms(self, activity: bool, tamper: bool) -> None:
        self.activity, self.tamper = activity, tamper
        self._switch(self._topics.activity, activity)
        self._switch(self._topics.tamper, tamper)

    def set_labels(self, in_view: frozenset[Label]) -> None:
        for label in LABELS:
            self._switch(self._topics.label_state(label), label in in_view)

    def announce_label(self, payload: LabelPayload) -> None:
        if self._message_sender:
            self._message_sender.send(self._topics.label, msgspec.json.encode(payload))

    def set_armed(self, armed: bool) -> None:
        self._switch(self._topics.armed, armed)

    def set_snapshot(self, jpeg: bytes) -> None:
        self._retain(self._topics.snapshot, jpeg)

    def set_health(self, health: msgspec.Struct) -> None:
        self._retain(self._topics.health, msgspec.json.encode(health))

    def set_verdict(self, verdict: dict[str, object]) -> None:
        self._retain(self._topics.verdict, msgspec.json.encode(verdict))

    def set_zones(self, zones: Iterable[Zone]) -> None:
        with self._lock:
            before = {safe_name(name) for name in self._zones}
            self._zones = [zone.name for zone in zones if zone.mode == "watch"]
            self._publish_zones()
            self._remove_zones(before)

    def set_zones_active(self, names: frozenset[str]) -> None:
        if names != self._active_zones:
            with self._lock:
                self._active_zones = names
                self._publish_zones()

    def _publish_zones(self) -> None:
        active = {safe_name(name) for name in self._active_zones}
        for name in self._zones:
            self._switch(self._topics.zone(name), safe_name(name) in active)

    def _remove_zones(self, zone_ids: set[str]) -> None:
        """Clear those of these that are no longer zones, and describe the camera as it now is."""
        present = {safe_name(name) for name in self._zones}
        removed = dict.fromkeys([*self._removed_zones, *sorted(zone_ids)])
        self._removed_zones = [zone_id for zone_id in removed if zone_id not in present][-MAX_REMOVED_ZONES:]
        for zone_id in zone_ids - present:
            self._retain(self._topics.zone(zone_id), b"")
        self._describe()

    def _describe(self) -> None:
        if self._settings.mqtt.discovery:
            payload = discovery_payload(
                self._settings.name, self._topics, self._zones, self._removed_zones, self._label_use
            )
            self._retain(discovery_topic(self._settings.mqtt.discovery_prefix, self._topics), payload)

    def _on_zone_state(self, topic: str, payload: bytes, retained: bool) -> None:
        """The broker remembers the zones of earlier runs, which is how we learn of those that have gone."""
        zone_id = topic.rpartition("/")[2]
        with self._lock:
            if retained and payload and is_safe(zone_id) and len(self._removed_zones) < MAX_REMOVED_ZONES:
                self._remove_zones({zone_id})

    def _on_label_state(self, topic: str, payload: bytes, retained: bool) -> None:
        """Likewise for the sensors of an earlier run that had labels."""
        if retained and payload and topic.rpartition("/")[2] in LABELS:
            with self._lock:
                self._label_use = "removed"
                self._describe()
                self._retain(topic, b"")

    def _on_home_assistant_status(self, topic: str, payload: bytes, retained: bool) -> None:
        if self._message_sender and payload == b"online" and not retained:
            self._retain(self._topics.status, b"online")  # without it, every entity is unavailable
            self._message_sender.resend_states()

    def _switch(self, topic: str, is_on: bool) -> None:
        self._retain(topic, b"ON" if is_on else b"OFF")

    def _retain(self, topic: str, payload: bytes) -> None:
        if self._message_sender:
            self._message_sender.set_state(topic, payload)
