"""Describes the camera to Home Assistant, in one retained message."""

from collections.abc import Iterable
from typing import Any, Literal

import msgspec

from edge import __version__
from edge.core.names import safe_name
from edge.mqtt.topics import Topics

LabelUse = Literal["on", "off", "removed"]  # "removed": off, though an earlier run had them

_LABEL_ICONS = {"person": "mdi:walk", "vehicle": "mdi:car", "animal": "mdi:paw"}
_VERDICTS = ["authentic", "consistent", "no_evidence", "forged", "inconclusive"]
_EVENT_TYPES = ["activity", "tamper", "cut", "transition", "lighting"]
# Only a start fires the entity: Home Assistant ignores an empty result.
_EVENT_TEMPLATE = (
    "{% if value_json.phase == 'start' %}"
    "{{ dict(value_json, event_type=value_json.kind) | to_json }}"
    "{% endif %}"
)


def discovery_topic(prefix: str, topics: Topics) -> str:
    return f"{prefix}/device/edgewatch_{topics.camera_id}/config"


def discovery_payload(
    name: str, topics: Topics, zones: Iterable[str], removed_zones: Iterable[str], labels: LabelUse = "off"
) -> bytes:
    device_id = f"edgewatch_{topics.camera_id}"
    components = {
        f"zone_{safe_name(zone)}": _binary(f"Activity in {zone}", "motion", topics.zone(zone))
        for zone in zones
    }
    components |= _labels(topics) if labels == "on" else {}
    components |= _controls(topics) | _sensors(topics) | _diagnostics(topics)
    for key, component in components.items():
        # On each, since not every release of Home Assistant hands a shared `qos` down.
        component |= {"unique_id": f"{device_id}_{key}", "qos": 1}
    # Leaving a component out would not remove it.
    removed = [*(f"zone_{zone}" for zone in removed_zones), *(_LABEL_ICONS if labels == "removed" else ())]
    removals = {key: {"platform": "binary_sensor"} for key in removed}
    return msgspec.json.encode(
        {
            "device": {
                "identifiers": [device_id],
                "name": name,
                "model": "Edgewatch",
                "sw_version": __version__,
            },
            "origin": {"name": "Edgewatch", "sw_version": __version__},
            "availability_topic": topics.status,
            # What changes comes first: Home Assistant stops reading at one that it is still setting up.
            "components": removals | components,
        }
    )


def _sensors(topics: Topics) -> dict[str, dict[str, Any]]:
    return {
        "activity": _binary("Activity", "motion", topics.activity),
        "tamper": _binary("Tamper", "tamper", topics.tamper),
        "event": {
            "platform": "event",
            "name": "Event",
            "state_topic": topics.event,
            "event_types": _EVENT_TYPES,
            "value_template": _EVENT_TEMPLATE,
        },
        "snapshot": {
            "platform": "image",
            "name": "Snapshot",
            "image_topic": topics.snapshot,
            "content_type": "image/jpeg",
        },
        "verdict": {
            "platform": "sensor",
            "name": "Last verdict",
            "icon": "mdi:file-certificate-outline",
            "device_class": "enum",
            "options": _VERDICTS,
            "state_topic": topics.verdict,
            "value_template": "{{ value_json.verdict }}",
            "json_attributes_topic": topics.verdict,
        },
    }


def _labels(topics: Topics) -> dict[str, dict[str, Any]]:
    return {
        label: _binary(label.capitalize(), "occupancy", topics.label_state(label)) | {"icon": icon}
        for label, icon in _LABEL_ICONS.items()
    }


def _controls(topics: Topics) -> dict[str, dict[str, Any]]:
    buttons = {
        "record": ("Record", "mdi:record-rec"),
        "check": ("Check last clip", "mdi:file-search-outline"),
        "accept_view": ("Accept new view", "mdi:image-check-outline"),
    }
    armed = {
        "platform": "switch",
        "name": "Armed",
        "icon": "mdi:shield-home",
        "state_topic": topics.armed,
        "command_topic": topics.set_armed,
    }
    return {"armed": armed} | {
        action: {
            "platform": "button",
            "name": name,
            "icon": icon,
            "command_topic": topics.command,
            "payload_press": f'{{"id":"home-assistant","action":"{action}"}}',
        }
        for action, (name, icon) in buttons.items()
    }


def _diagnostics(topics: Topics) -> dict[str, dict[str, Any]]:
    def figure(name: str, expression: str, unit: str, device_class: str | None = None) -> dict[str, Any]:
        return {
            "platform": "sensor",
            "name": name,
            "entity_category": "diagnostic",
            "state_topic": topics.health,
            "value_template": f"{{{{ value_json.{expression} }}}}",
            "unit_of_measurement": unit,
            "state_class": "measurement",
        } | ({"device_class": device_class} if device_class else {})

    return {
        "problem": _binary("Problem", "problem", topics.health)
        | {
            "entity_category": "diagnostic",
            "value_template": "{{ 'OFF' if value_json.ok else 'ON' }}",
            "json_attributes_topic": topics.health,
            "json_attributes_template": "{{ value_json.problems | to_json }}",
        },
        "frame_rate": figure("Frame rate", "fps", "fps"),
        "lag": figure("Lag", "lag_s", "s", "duration"),
        "memory": figure("Memory", "memory_bytes // 1000000", "MB", "data_size"),
        "disk_free": figure("Disk free", "disk_free_bytes // 1000000", "MB", "data_size"),
        "clips_waiting": figure("Clips waiting", "backlog_clips", "clips"),
    }


def _binary(name: str, device_class: str, topic: str) -> dict[str, Any]:
    return {"platform": "binary_sensor", "name": name, "device_class": device_class, "state_topic": topic}
