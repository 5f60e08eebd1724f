"""The page's choices as lines for the settings file."""

import math
from functools import lru_cache

import msgspec
import yaml

from edge.daemon.preferences import Tuning


@lru_cache(1)  # every viewer asks every other second
def as_yaml(tuning: Tuning) -> str:
    """Laid out as a person would write it. PyYAML would give each corner a line of its own."""
    lines = [
        "detection:",
        f"  sensitivity: {tuning.sensitivity}",
        "  zones:" if tuning.zones else "  zones: []",
    ]
    for zone in tuning.zones:
        fields = msgspec.structs.asdict(zone)
        lines.append(f"    - name: {_quoted(fields.pop('name'))}")
        points = [list(point) for point in fields.pop("points")]
        lines += [f"      {name}: {value}" for name, value in fields.items() if value is not None]
        lines.append(f"      points: {points}")
    return "\n".join(lines) + "\n"


def _quoted(name: str) -> str:
    # The reader takes a leading curly quote for a word processor's doing, and strips a leading space.
    lead = " " if name.startswith(("“", "\u2018", "„")) else ""
    return yaml.safe_dump(lead + name, default_style='"', allow_unicode=True, width=math.inf).rstrip("\n")
