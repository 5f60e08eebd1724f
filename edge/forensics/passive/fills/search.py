"""Finds removed objects in one window: by the network, or by the paper's own rule."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edge.config.forensics import ForensicsSettings
from edge.core.values import Bools
from edge.forensics.edits import Edit, Span, Spot
from edge.forensics.passive.fills.maps import Maps
from edge.forensics.passive.fills.methods import anomalies_as_published, lasting
from edge.forensics.passive.fills.network import Marker, fitted_marker
from edge.forensics.passive.fills.trails import Trail, trails_in
from edge.forensics.passive.fills.windows import Window

# From `python -m tools.calibrate_fills`: a logistic regression on cameras that were left out of the fit.
_EVEN_STRENGTH, _LOG_ODDS_PER_LOG_STRENGTH = 0.37, 2.43
_LEAST_STRENGTH = 1.0  # a weaker trail is not worth naming, even in a video that is forged
_DETAIL = "a patch bears the marks of a fill, as where an object was removed"


class Fill(NamedTuple):
    edit: Edit
    log_odds: float


def fills_in(window: Window, settings: ForensicsSettings) -> Iterator[Fill]:
    maps = Maps.of(window, settings)
    for pictures, masks, strength in lasting_trails(maps, fitted_marker(), settings, window.rate_hz):
        if strength > _LEAST_STRENGTH:
            edit = _edit(window, pictures.start, masks, _DETAIL)
            unrest = {
                spot.frame: maps.unrest(window.frames.index(spot.frame)) for spot in edit.telling_spots()
            }
            log_odds = _LOG_ODDS_PER_LOG_STRENGTH * math.log(strength / _EVEN_STRENGTH)
            yield Fill(replace(edit, unrest=unrest), log_odds)


def lasting_trails(maps: Maps, marker: Marker, settings: ForensicsSettings, rate_hz: float) -> list[Trail]:
    trails = trails_in(marker.marks(maps), maps.lost_edges(), rate_hz)
    return [trail for trail in trails if lasting(trail.masks, settings, rate_hz)]


def published_in(window: Window, settings: ForensicsSettings) -> Iterator[Edit]:
    masks = anomalies_as_published(window.blocks, settings, window.rate_hz)
    for run in lasting(masks, settings, window.rate_hz):
        yield _edit(
            window, run.start, masks[run.start : run.stop], "a patch is anomalous by the paper's test"
        )


def _edit(window: Window, first: int, masks: Bools, detail: str) -> Edit:
    frames = window.frames
    borders = [frames[0], *((np.add(frames[1:], frames[:-1]) + 1) // 2), frames[-1] + 1]
    path = tuple(
        Spot.of(frames[number], window.times_s[number], range(borders[number], borders[number + 1]), mask)
        for number, mask in enumerate(masks, first)
        if mask.any()
    )
    return Edit("object_removed", Span(path[0].time_s, path[-1].time_s), detail, path)
