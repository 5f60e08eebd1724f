"""Describes the camera to Home Assistant, in one retained message."""

from collections.abc import Iterable
from typing import Any

import msgspec

from edge import __version__
from edge.mqtt.topics import Topics
from edge.names import safe_name

_EVENT_TYPES = ["activity", "tamper", "cut", "transition", "lighting"]
# Only a start fires the entity: Home Assistant ignores an empty result.
_EVENT_TEMPLATE = (
    "{% if value_json.phase == 'start' %}"
    "{{ dict(value_json, event_type=value_json.kind) | to_json }}"
    "{% endif %}"
)


def discovery_topic(prefix: str, topics: Topics) -> str:
    return f"{prefix}/device/edgewatch_{topics.camera_id}/config"


def discovery_payload(name: str, topics: Topics, zones: Iterable[str], removed_zones: Iterable[str]) -> bytes:
    device_id = f"edgewatch_{topics.camera_id}"
    components = _controls(topics) | _sensors(topics) | _diagnostics(topics)
    for zone in zones:
        components[f"zone_{safe_name(zone)}"] = _binary(f"Activity in {zone}", "motion", topics.zone(zone))
    for key, component in components.items():
        component["unique_id"] = f"{device_id}_{key}"
    for zone in removed_zones:  # leaving a component out would not remove it
        components[f"zone_{zone}"] = {"platform": "binary_sensor"}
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
            "components": components,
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
            "state_topic": topics.verdict,
            "value_template": "{{ value_json.verdict }}",
            "json_attributes_topic": topics.verdict,
        },
    }


def _controls(topics: Topics) -> dict[str, dict[str, Any]]:
    buttons = {"record": "Record", "check": "Check last clip", "accept_view": "Accept new view"}
    armed = {
        "platform": "switch",
        "name": "Armed",
        "state_topic": topics.armed,
        "command_topic": topics.set_armed,
    }
    return {"armed": armed} | {
        action: {
            "platform": "button",
            "name": name,
            "command_topic": topics.command,
            "payload_press": f'{{"id":"home-assistant","action":"{action}"}}',
        }
        for action, name in buttons.items()
    }


def _diagnostics(topics: Topics) -> dict[str, dict[str, Any]]:
    def figure(name: str, expression: str, unit: str) -> dict[str, Any]:
        return {
            "platform": "sensor",
            "name": name,
            "entity_category": "diagnostic",
            "state_topic": topics.health,
            "value_template": f"{{{{ value_json.{expression} }}}}",
            "unit_of_measurement": unit,
            "state_class": "measurement",
        }

    return {
        "problem": _binary("Problem", "problem", topics.health)
        | {
            "entity_category": "diagnostic",
            "value_template": "{{ 'OFF' if value_json.ok else 'ON' }}",
            "json_attributes_topic": topics.health,
            "json_attributes_template": "{{ value_json.problems | to_json }}",
        },
        "frame_rate": figure("Frame rate", "fps", "fps"),
        "lag": figure("Lag", "lag_s", "s"),
        "disk_free": figure("Disk free", "disk_free_bytes // 1000000", "MB"),
        "backlog": figure("Clips waiting", "backlog_clips", "clips"),
    }


def _binary(name: str, device_class: str, topic: str) -> dict[str, Any]:
    return {"platform": "binary_sensor", "name": name, "device_class": device_class, "state_topic": topic}
