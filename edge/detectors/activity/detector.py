"""Combines `motion` and `codebook` into findings of activity.

The CUSUM says which blocks have changed, optical flow that the change travels, and the codebook that it
is not routine. With one of the two detectors off, the other decides alone.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from edge.config.detection import DetectionSettings
from edge.core.values import Bools, Finding, Floats, Score
from edge.detectors.activity.appearance import solidity
from edge.detectors.activity.background import Background, Residual
from edge.detectors.activity.blobs import find_blobs
from edge.detectors.activity.clutter import Clutter
from edge.detectors.activity.codebook import CodebookDetector, Novelty
from edge.detectors.activity.foreground import Figure, foreground_mask, unexamined_mask
from edge.detectors.activity.lighting import LightMeter
from edge.detectors.activity.motion import MotionDetector
from edge.detectors.activity.steady import shifted_back
from edge.detectors.activity.track import SOLID, Track
from edge.detectors.activity.tracker import Tracker
from edge.detectors.activity.zones import ZoneMap
from edge.detectors.shared.picture import Picture, block_means, blocks_touched, grown

WARM_UP_S = 4.0
_CHANGED_SURPRISE = 2.5
_LEAST_BLOB_SHARE = 0.4  # of the least object: things are followed from before they are large enough
# A change that goes nowhere for this long is background. A solid one may be somebody creeping.
_GHOST_S, _CREEP_S = 2.0, 10.0
# While no block changes by more grey levels than this, a picture is examined only so often.
_IDLE_CHANGE, _IDLE_INTERVAL_S = 3, 0.45
# Once an alarm has stood this long nothing is urgent any more, and fewer pictures will do to follow it.
_ESTABLISHED_S, _ESTABLISHED_INTERVAL_S = 1.0, 0.16


class Activity(NamedTuple):
    findings: list[Finding]
    scores: dict[str, Score]
    draw_mask: Callable[[], Bools]


class ActivityDetector:
    def __init__(self, settings: DetectionSettings, picture: Picture) -> None:
        self._settings, self.shape = settings, picture.luma.shape
        self._motion = MotionDetector(settings.motion, self.shape)
        self._codebook = CodebookDetector(settings.codebook, self.shape)
        self.reconfigure(settings)
        self.relearn(picture)

    @property
    def ready(self) -> bool:
        return self._warm_up_left_s <= 0

    @property
    def calm(self) -> bool:
        return self._is_idle and not self._differs

    def reconfigure(self, settings: DetectionSettings) -> None:
        """What was learned is kept, unless the codebook's tables change shape."""
        if settings.motion != self._settings.motion:
            self._motion = MotionDetector(settings.motion, self.shape)
        if settings.codebook != self._settings.codebook:
            learned = self._codebook.learned()
            self._codebook = CodebookDetector(settings.codebook, self.shape)
            self._codebook.restore(learned)
        self._settings, self._zones = settings, ZoneMap(settings, self.shape)
        self._detectors = [name for name in ("motion", "codebook") if name in settings.detectors]
        self._light_meter, self._relit = LightMeter(settings.motion), False

    def relearn(self, picture: Picture) -> None:
        """Begin again from this view. The codebook stays, as it holds what the user taught."""
        self._background, self._tracker = Background(picture), Tracker()
        self._occupied = np.zeros(picture.luma_blocks.shape, bool)
        self._clutter = Clutter(self._occupied.shape)
        self._warm_up_left_s = WARM_UP_S
        self._examined, self._unexamined_s = picture, 0.0
        self._last = Activity([], {}, self._occupied.copy)
        self._is_idle, self._differs, self._alarm_s = False, False, 0.0

    def learned(self) -> dict[str, Floats]:
        """What outlives a restart. The background does not: one picture gives it, in the light of the day."""
        tables = self._codebook.learned()
        return tables | {"noise": self._background.noise} if self.ready else tables

    def restore(self, tables: Mapping[str, Floats]) -> bool:
        """Take up what was `learned`. False, with nothing changed, if it is of another shape."""
        noise = tables.get("noise")
        if (noise is not None and noise.shape != self.shape) or not self._codebook.restore(tables):
            return False
        if noise is not None:
            self._background.restore_noise(noise)
            self._warm_up_left_s = 0.0
        return True

    def process(self, picture: Picture, teaching: bool) -> Activity:
        self._warm_up_left_s -= picture.elapsed_s
        self._unexamined_s += picture.elapsed_s
        if self._is_idle and self._unexamined_s < _IDLE_INTERVAL_S and _look_alike(picture, self._examined):
            return self._last
        if self._alarm_s >= _ESTABLISHED_S and self._unexamined_s < _ESTABLISHED_INTERVAL_S and not teaching:
            known = self._background, self._occupied, self._zones, self._tracker.tracks
            return self._last._replace(draw_mask=partial(unexamined_mask, picture, *known))
        self._last = self._examine(picture, self._unexamined_s, teaching and self.ready)
        is_alarm = any(finding.kind == "activity" for finding in self._last.findings)
        self._alarm_s = self._alarm_s + self._unexamined_s if is_alarm else 0.0
        self._is_idle = self.ready and not (self._tracker.tracks or self._relit)
        self._examined, self._unexamined_s = picture, 0.0
        return self._last

    def _examine(self, picture: Picture, elapsed_s: float, teaching: bool) -> Activity:
        residual = self._background.compare(picture, elapsed_s, self._occupied)
        findings = self._notice_light(residual)
        surprise = residual.surprise * self._zones.gain
        evidence = novelty = None
        if "motion" in self._detectors:
            evidence = self._motion.measure(surprise, elapsed_s, self._occupied)
        if "codebook" in self._detectors:
            novelty = self._codebook.measure(residual, self._zones.gain, self._occupied, teaching)

        changed_pixels = surprise > _CHANGED_SURPRISE
        self._differs = bool((block_means(surprise) > _CHANGED_SURPRISE).any())
        changed = _changed_blocks(evidence, novelty) & blocks_touched(changed_pixels)
        blobs = find_blobs(changed, changed_pixels, _LEAST_BLOB_SHARE * self._zones.least_px)
        # After idle pictures nothing has moved in between; after an alarm's unexamined ones it has.
        tracks = self._tracker.update(
            blobs, picture.time_s, elapsed_s if self._alarm_s else picture.elapsed_s
        )
        real = self._follow(tracks, picture, residual, novelty)
        self._learn(residual, changed, tracks, real)
        if self.ready and not teaching:
            findings += self._alarms(real)

        figures = [Figure(track.blob, track in real, track.drift_px_s * picture.lead_s) for track in tracks]
        return Activity(
            findings, _scores(evidence, novelty, tracks), partial(foreground_mask, residual, figures)
        )

    def _notice_light(self, residual: Residual) -> list[Finding]:
        """The paper's verification. It measures the background, so that no dark coat passes for dusk."""
        was_relit = self._relit
        self._relit = self._light_meter.changed(residual.time_s, residual.brightness)
        if not (self._relit and self.ready and "motion" in self._detectors):
            return []
        if not was_relit:
            self._motion.reset()
        return [Finding("motion", "lighting", residual.time_s)]

    def _follow(
        self, tracks: list[Track], picture: Picture, residual: Residual, novelty: Novelty | None
    ) -> list[Track]:
        """The tracks of real things that have not yet become background."""
        equalised = residual.equalised
        if tracks and self._settings.motion.equalisation == "histogram":
            equalised = shifted_back(cv2.equalizeHist(picture.luma), residual.shift)
        for track in tracks:
            if track.advance(residual, equalised):
                demands = self._clutter.demands(track, tracks, residual, self._background.noise)
                track.prove(demands, track.blob.mean(self._zones.gain))
            if novelty:
                track.weigh(novelty, residual.elapsed_s)
        if self._warm_up_left_s > WARM_UP_S / 2:
            return []
        return [track for track in tracks if not self._has_settled(track) and track.is_real(residual)]

    def _has_settled(self, track: Track) -> bool:
        absorb_s = self._settings.absorb_s
        return track.stayed_s >= absorb_s or self._clutter.is_habitual(track.blob, absorb_s)

    def _learn(self, residual: Residual, changed: Bools, tracks: list[Track], real: list[Track]) -> None:
        """Everything is learned but the real things, and those that may soon prove to be."""
        occupied = np.zeros_like(self._occupied)
        for track in tracks:
            if track in real or (self.ready and track.is_promising and not self._has_settled(track)):
                occupied[track.blob.block_window] |= track.blob.blocks
        self._occupied = grown(occupied, by=1)
        self._background.learn(residual, self._occupied, self._relit)
        self._clutter.update(changed, self._occupied, residual.elapsed_s, self._settings.absorb_s)
        ghosts = self._clutter.unexplained_s > _GHOST_S
        if not ghosts.any():
            return
        for track in tracks:
            if (
                track.stayed_s < _CREEP_S
                and track.blob.blocks_among(ghosts)
                and solidity(track.blob, residual) > SOLID
            ):
                ghosts[track.blob.block_window] &= ~track.blob.blocks
        self._background.absorb(residual, grown(ghosts, by=1) & ~self._occupied)

    def _alarms(self, real: list[Track]) -> list[Finding]:
        findings = []
        for track in real:
            zones = self._zones.alarmed_by(track.blob)
            if zones is not None and ("codebook" not in self._detectors or track.novelty > 1):
                boxes = (track.blob.box(self.shape),)
                findings += [
                    Finding(name, "activity", track.born_s, boxes, zones=zones, track=track.id)
                    for name in self._detectors
                ]
        return findings


def _look_alike(one: Picture, other: Picture) -> bool:
    return (
        cv2.norm(one.luma_blocks, other.luma_blocks, cv2.NORM_INF) <= _IDLE_CHANGE
        and cv2.norm(one.dc_image.ravel(), other.dc_image.ravel(), cv2.NORM_INF) <= _IDLE_CHANGE
    )


def _changed_blocks(evidence: Floats | None, novelty: Novelty | None) -> Bools:
    if evidence is not None:
        return evidence >= 1
    assert novelty is not None
    return novelty.novel | novelty.routine


def _scores(evidence: Floats | None, novelty: Novelty | None, tracks: list[Track]) -> dict[str, Score]:
    scores = {}
    if evidence is not None:
        scores["motion"] = Score(float(evidence.max()), 1.0)
    if novelty is not None:
        scores["codebook"] = Score(max((track.novelty for track in tracks), default=0.0), 1.0)
    return scores
