"""The user's zones and sensitivity, drawn over the working picture."""

from typing import NamedTuple

import cv2
import numpy as np

from edge.config.detection import DetectionSettings, Zone
from edge.core.values import Bools
from edge.detectors.activity.tracks.blobs import Blob

_SUBPIXEL_BITS = 4
_LEAST_SHARE_INSIDE = 0.1


class _Area(NamedTuple):
    name: str | None  # none: the whole frame, where no zone is watched
    pixels: Bools
    least_px: float


class ZoneMap:
    def __init__(self, settings: DetectionSettings, shape: tuple[int, ...]) -> None:
        heeded = np.ones(shape, bool)
        for zone in settings.zones:
            if zone.mode == "ignore":
                heeded &= ~_drawn(zone, shape)
        watched = [zone for zone in settings.zones if zone.mode == "watch"]
        self.gain = np.zeros(shape, np.float32)  # what each pixel's evidence is multiplied by
        self._areas: list[_Area] = []
        for zone in watched:
            sensitivity = settings.sensitivity if zone.sensitivity is None else zone.sensitivity
            size = settings.min_object_size if zone.min_object_size is None else zone.min_object_size
            self._add(_Area(zone.name, _drawn(zone, shape) & heeded, size * heeded.size), sensitivity)
        if not watched:
            self._add(_Area(None, heeded, settings.min_object_size * heeded.size), settings.sensitivity)
        # Things are followed outside the watched zones too, so that they alarm as they step in.
        self.gain[heeded & (self.gain == 0)] = _gain(settings.sensitivity)
        self.least_px = min(area.least_px for area in self._areas)

    def alarmed_by(self, blob: Blob, size_px: float) -> tuple[str, ...] | None:
        """The names of the zones in which a thing of this size alarms. None if it alarms nowhere."""
        areas = [area for area in self._areas if size_px >= area.least_px and _reaches_into(blob, area)]
        return tuple(area.name for area in areas if area.name) if areas else None

    def _add(self, area: _Area, sensitivity: float) -> None:
        self._areas.append(area)
        np.maximum(self.gain, area.pixels * np.float32(_gain(sensitivity)), out=self.gain)


def _gain(sensitivity: float) -> float:
    """A third at 0, one at the default, and two at 1: much above that, noise itself would be evidence."""
    return (9 if sensitivity < 0.5 else 4) ** (sensitivity - 0.5)


def _reaches_into(blob: Blob, area: _Area) -> bool:
    inside = int(np.count_nonzero(area.pixels[blob.window] & blob.pixels))
    return inside > _LEAST_SHARE_INSIDE * min(blob.area, int(np.count_nonzero(area.pixels)))


def _drawn(zone: Zone, shape: tuple[int, ...]) -> Bools:
    corners = (np.array(zone.points) * shape[::-1] - 0.5) * 2**_SUBPIXEL_BITS
    canvas = np.zeros(shape, np.uint8)
    return cv2.fillPoly(canvas, [corners.round().astype(np.int32)], (1,), shift=_SUBPIXEL_BITS) > 0
