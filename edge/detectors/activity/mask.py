"""Draws what was found, pixel by pixel. No alarm waits for this."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Bools, Floats, Pixels
from edge.detectors.activity.background.model import Background, Residual
from edge.detectors.activity.background.shake import shifted_back
from edge.detectors.activity.tracks.blobs import Blob, changed_pixels, find_blobs
from edge.detectors.activity.tracks.track import Track
from edge.detectors.activity.zones import ZoneMap
from edge.detectors.shared.picture import (
    Picture,
    block_pixels,
    blocks_touched,
    edge_strength,
    grown,
    halved,
    resized,
)

_LEAST_SURPRISE = 3.0
_LEAST_SURPRISE_IF_PATTERN_SHOWS = 5.0  # where it does, the change is more likely a shadow
_EDGE_SHARE, _EDGE_REACH = 0.3, np.ones((5, 5), np.uint8)  # of the nearest peak: blur widens a strong thing
_DARKEST_SHADOW, _SHADOW_TINT, _SHADOW_EDGE = 0.45, 0.06, 0.15  # shares of the background's brightness
_GAP = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))


class _Figure(NamedTuple):
    blob: Blob
    real: bool
    lead_px: Floats  # how far it will have gone halfway through the frames that this mask stands for


def foreground_mask(residual: Residual, tracks: list[Track], lead_s: float) -> Bools:
    return _drawn(
        residual, [_Figure(each.blob, each.evidence > 0, each.drift_px_s * lead_s) for each in tracks]
    )


def _drawn(residual: Residual, figures: list[_Figure]) -> Bools:
    """Twice the size of the working picture, as that rounds the outlines off."""
    mask = np.zeros(residual.distance.shape, np.uint8)
    if figures := [figure for figure in figures if figure.real or _is_plain(figure.blob, residual)]:
        changed = _solid_pixels(residual)
        for blob, _, lead_px in figures:
            x, y = lead_px + residual.shift
            mask |= shifted_back(_silhouette(blob, changed, residual), (-x, -y))
    return cv2.resize(mask, None, fx=2, fy=2) > 127


def unexamined_mask(
    picture: Picture, background: Background, occupied: Bools, zones: ZoneMap, tracks: list[Track]
) -> Bools:
    """For a picture that the detectors left out. What touches the `occupied` blocks is taken as real."""
    residual = background.glance(picture, occupied)
    changed = changed_pixels(residual.surprise * zones.gain)
    figures = []
    for blob in find_blobs(blocks_touched(_solid_pixels(residual) & changed), changed, zones.least_px):
        nearest = min(tracks, key=lambda track: math.dist(track.blob.centre, blob.centre))
        figures.append(_Figure(blob, blob.blocks_among(occupied) > 0, nearest.drift_px_s * picture.lead_s))
    return _drawn(residual, figures)


def _is_plain(blob: Blob, residual: Residual) -> bool:
    """Whether a blob that has yet to prove itself is worth drawing."""
    hides = 2 * blob.blocks_among(residual.hidden) >= blob.block_count
    return hides and blob.mean(residual.surprise) > _LEAST_SURPRISE_IF_PATTERN_SHOWS


def _solid_pixels(residual: Residual) -> Bools:
    least = np.where(block_pixels(residual.hidden), _LEAST_SURPRISE, _LEAST_SURPRISE_IF_PATTERN_SHOWS)
    peak = cv2.dilate(residual.distance, _EDGE_REACH)
    return (residual.surprise > least) & (residual.distance > _EDGE_SHARE * peak) & ~_shadow(residual)


def _shadow(residual: Residual) -> Bools:
    """Smoothly darker, in the same colour. So is the inside of a grey coat, but outlines are filled in."""
    ratio = residual.seen.luma / residual.expected_luma
    expected_chroma = residual.seen.chroma - residual.difference.chroma
    tint = resized(np.abs(residual.seen.chroma - halved(ratio) * expected_chroma).sum(axis=0), like=ratio)
    darker = (ratio > _DARKEST_SHADOW) & (ratio < 1)
    return darker & (tint < _SHADOW_TINT * residual.expected_luma) & (edge_strength(ratio) < _SHADOW_EDGE)


def _silhouette(blob: Blob, changed: Bools, residual: Residual) -> Pixels:
    blocks = np.zeros_like(residual.hidden)
    blocks[blob.block_window] = blob.blocks
    pixels = changed & block_pixels(grown(blocks, by=1))
    closed = cv2.morphologyEx(pixels.view(np.uint8), cv2.MORPH_CLOSE, _GAP)
    outlines, _ = cv2.findContours(closed, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    return cv2.drawContours(closed, outlines, -1, (255,), cv2.FILLED)
