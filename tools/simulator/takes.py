"""Puts one take together, and saves it as a camera would."""

import math
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from edge.core.values import Bools, Floats, Pixels
from edge.demo.scene import write_video
from edge.detectors.activity.detector import WARM_UP_S
from edge.detectors.shared.picture import blocks_touched
from edge.forensics.edits import runs_of
from tools.labelled_clips import SEEN, UNSEEN
from tools.simulator.camera import Camera
from tools.simulator.chance import Chance
from tools.simulator.light import daylight, lighting
from tools.simulator.stages import QUIET, UNLABELLED, VISIT, Stage
from tools.simulator.visitors import visitors_to
from tools.simulator.weather import weather

_REAL_VISIT_ODDS = 0.3
_LEAST_VISITOR_PX = 7  # the default `min_object_size`
_LEAST_CONTRAST, _DARKEST_LEVEL = 6, 4  # in grey levels: of those pixels, and of a night before any gain
_LEAST_VISIT_S = 1.0
_ALL_BUT_RAW = 6  # x264's CRF
_AFTERMATH_S = 3.0  # an alarm may run on for this long after a visit


def save_take(path: Path, seed: int, length_s: float, stage: Stage, cut_outs: list[list[Pixels]]) -> dict:
    """Writes the video and, for staged visitors, the blocks that they cover. Returns its labels."""
    chance = Chance(seed)
    rate_hz = chance.pick(10, 10, 10, 10, 8, 8, 5, 5, 2)
    is_real = bool((stage.labels == VISIT).any()) and chance.odds(_REAL_VISIT_ODDS)
    if is_real:
        script = [(stage.pictures[number], stage.labels[number]) for number in stage.whole(chance)]
    else:
        script = [(each, QUIET) for each in islice(stage.empty(chance), int(length_s * stage.rate_hz))]
    script = [script[int(place)] for place in np.arange(0, len(script) - 0.5, stage.rate_hz / rate_hz)]
    reframed = _reframing(chance, script[0][0], keeps_all=is_real)
    view = reframed(script[0][0])
    visitors = [] if is_real or chance.odds(0.25) else visitors_to(chance, view, cut_outs, length_s)
    size, level = view.shape[1::-1], max(float(view.mean()), 10)
    day = daylight(chance, least=min(_DARKEST_LEVEL / level, 1))
    effects = [*weather(chance, size), lighting(chance, size, day)]
    camera = Camera(chance, size, rate_hz, day, level)
    truths = []

    def filmed() -> Iterator[Pixels]:
        for number, (source, _) in enumerate(script):
            time_s, covered = number / rate_hz, np.zeros(size[::-1], bool)
            staged = empty = reframed(source)
            for visitor in visitors:
                staged, shown = visitor.enter(staged, time_s)
                covered |= shown is not None and time_s >= visitor.start_s and shown
            light = reduce(lambda lit, effect: effect(lit, time_s), effects, staged)
            lamps = [lamp for visitor in visitors if (lamp := visitor.shine(staged, time_s))]
            picture = camera.film(sum((lamp.light for lamp in lamps), light), time_s)
            truth = _truth(covered, empty, staged, picture)
            for lamp in lamps:
                truth[blocks_touched(lamp.beam) & (truth == 0)] = UNSEEN
                if np.count_nonzero(lamp.bulb) >= _LEAST_VISITOR_PX:  # at night, it is all that shows
                    truth[blocks_touched(lamp.bulb)] = SEEN
            truths.append(truth)
            yield picture

    # A Pi's own camera is analysed before any encoder has smoothed its noise.
    write_video(
        path, filmed(), rate_hz, crf=_ALL_BUT_RAW if chance.odds(0.4) else int(chance.integers(12, 25))
    )
    labels = np.array([label for _, label in script])
    if not is_real:
        np.savez_compressed(path.with_suffix(".visitors.npz"), blocks=np.array(truths))
        labels = _staged_labels(np.max(truths, axis=(1, 2)), rate_hz)
    return {"fps": rate_hz, "source": stage.camera, "simulated": True} | _spans(labels, rate_hz)


def _truth(covered: Bools, empty: Floats, staged: Floats, picture: Pixels) -> Pixels:
    """A map of blocks. Nobody can be blamed for missing a visitor who is lost in black or white."""
    blocks = blocks_touched(covered).view(np.uint8) * np.uint8(UNSEEN)
    levels, own = picture[covered].mean(axis=1), staged[covered].mean(axis=1)
    behind = np.minimum(levels * (empty[covered].mean(axis=1) + 1) / (own + 1), 255)
    is_visible = np.count_nonzero(np.abs(levels - behind) >= _LEAST_CONTRAST) >= _LEAST_VISITOR_PX
    return np.where(blocks, SEEN, blocks) if is_visible else blocks


def _staged_labels(truths: Pixels, rate_hz: int) -> np.ndarray:
    """A visit lasts from the first sight of somebody to the last."""
    labels = np.where(truths, UNLABELLED, QUIET)
    for first, last in _runs(truths > 0):
        seen = first + np.flatnonzero(truths[first : last + 1] == SEEN)
        if np.count_nonzero(seen >= WARM_UP_S * rate_hz) >= _LEAST_VISIT_S * rate_hz:
            labels[seen[0] : seen[-1] + 1] = VISIT
    return labels


def _reframing(chance: Chance, picture: Pixels, keeps_all: bool) -> Callable[[Pixels], Floats]:
    """Makes another view of it: mirrored, closer, as bright as snow, or darker."""
    size = np.array(picture.shape[1::-1])
    part = size if keeps_all else np.int32(size * chance.pick(1, 1, 0.8, 0.6))
    (left, top), step = chance.integers(size - part + 1), chance.pick(1, -1)
    tone = np.float32(
        255 * np.linspace(0, 1, 256) ** (1 if keeps_all else chance.pick(1, 1, 1, 0.7, 0.4, 1.5))
    )
    return lambda each: cv2.LUT(
        cv2.resize(each[top : top + part[1], left : left + part[0]][:, ::step], size.tolist()), tone
    )


def _spans(labels: np.ndarray, rate_hz: int) -> dict[str, list[list[int]]]:
    is_after = np.convolve(labels != QUIET, np.ones(math.ceil(_AFTERMATH_S * rate_hz)))[: len(labels)] > 0
    visits = [span for span in _runs(labels == VISIT) if span[1] >= (WARM_UP_S + _LEAST_VISIT_S) * rate_hz]
    return {"present": visits, "quiet": _runs(~is_after)}


def _runs(flags: Bools) -> list[list[int]]:
    """The first and the last of each."""
    return [[run[0], run[-1]] for run in runs_of(flags)]
