"""Turns a track's cues into the evidence that it gains or loses each second. One unit raises an alarm.

While it stirs, it gains as much as it looks like a real thing, and no faster than its motion allows.
The same picture again proves nothing new: then it keeps what it has if it looks like a thing that stands
there, and loses it if not.
"""

from collections.abc import Mapping

from edge.detectors.activity.tracks.cues import Cues

Weights = Mapping[str, float]  # of each cue, and a "bias"

# Both come from `python -m tools.fit_evidence`.
STIRRING: Weights = {
    "bias": 0.57,
    "size": 1.18,
    "bulk": -0.33,
    "contrast": 2.51,
    "sharpness": 3.69,
    "hiding": 4.42,
    "thinness": -0.72,
    "passage": 1.2,
    "clutter": -0.25,
    "rivals": -3.27,
}
STANDING: Weights = {
    "bias": -4.01,
    "bulk": -0.13,
    "sharpness": 8.19,
    "hiding": 2.98,
    "solidity": 2.78,
    "travelled": 0.87,
    "arrival": 0.98,
}

_PACE_IN_PLACE, _PACE_BY_TRAVEL, _PACE_BY_GROWTH = 1.0, 3.0, 4.0
_CLOCKLIKE_CLUTTER = 2.0  # a change every quarter of a minute
_FASTEST_PACE = 3.5  # a moth is gone before that has added up


def evidence_per_s(cues: Cues, knows_clutter: bool) -> float:
    moving = min(weighed(cues, STIRRING), fastest_gain_per_s(cues, knows_clutter))
    return cues.stirring * moving + (1 - cues.stirring) * min(weighed(cues, STANDING), 0)


def fastest_gain_per_s(cues: Cues, knows_clutter: bool) -> float:
    """Where changes are or may be frequent, a small thing in one place may be a clock: only travel counts."""
    is_clear = knows_clutter and (cues.bulk > 0 or cues.clutter < _CLOCKLIKE_CLUTTER)
    in_place = (
        _PACE_IN_PLACE if is_clear else -_PACE_IN_PLACE
    ) + _PACE_BY_GROWTH * cues.growth * knows_clutter
    pace = min(in_place + _PACE_BY_TRAVEL * cues.travel, _FASTEST_PACE)
    # In rain or snow, a small thing has to outlast a drop.
    return pace / min(1 + 2 * cues.weather, _FASTEST_PACE)


def weighed(cues: Cues, weights: Weights) -> float:
    return sum(weight * getattr(cues, name, 1.0) for name, weight in weights.items())
