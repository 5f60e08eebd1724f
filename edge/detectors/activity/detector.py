"""Combines `motion` and `codebook` into findings of activity.

The CUSUM of each block says where the picture has changed, that of each track whether the change is a real
thing, and the codebook whether it is routine. With `motion` off, the codebook says where, too.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import cv2

from edge.config.detection import DetectionSettings
from edge.core.values import Bools, Finding, Floats, Score
from edge.detectors.activity.background.model import Residual
from edge.detectors.activity.background.shake import shifted_back
from edge.detectors.activity.codebook import CodebookDetector, Novelty
from edge.detectors.activity.learning import Learner
from edge.detectors.activity.light_meter import LightMeter
from edge.detectors.activity.mask import foreground_mask, unexamined_mask
from edge.detectors.activity.motion import MotionDetector
from edge.detectors.activity.pacing import Pacer
from edge.detectors.activity.tracks.blobs import MOST_BLOBS, SPECK_AREA_PX, Blob, changed_pixels, find_blobs
from edge.detectors.activity.tracks.cues import cues_of
from edge.detectors.activity.tracks.evidence import evidence_per_s
from edge.detectors.activity.tracks.track import Track
from edge.detectors.activity.tracks.tracker import Tracker
from edge.detectors.activity.tracks.travel import Waypoint
from edge.detectors.activity.zones import ZoneMap
from edge.detectors.shared.picture import Picture, blocks_touched

WARM_UP_S = 4.0
_FOLLOWING_FROM_S = 2.5  # before the warm-up ends, so that a thing that is there alarms when it does
_LEANING_PER_LOG_GAIN = 2.5  # of sensitivity, in log odds
_NO_LEGS = 0.1
_COAST_S = 0.5  # a real thing alarms for this long after it was last seen


class Activity(NamedTuple):
    findings: list[Finding]
    scores: dict[str, Score]
    draw_mask: Callable[[], Bools]
    calm: bool = False  # nothing differs from the background that might be a thing


class ActivityDetector:
    def __init__(self, settings: DetectionSettings, picture: Picture) -> None:
        self._settings, self.shape = settings, picture.luma.shape
        self._motion = MotionDetector(settings.motion, self.shape)
        self._codebook = CodebookDetector(settings.codebook, self.shape)
        self._warm_up_left_s = WARM_UP_S
        self.reconfigure(settings)
        self._begin(picture)

    @property
    def ready(self) -> bool:
        return self._warm_up_left_s <= 0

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
        self._light_meter = LightMeter(settings.motion)

    def relearn(self, picture: Picture) -> None:
        """Begin again from this view, as after a restart. There is no new warm-up for anybody to hide in."""
        learned = self.learned()
        self._begin(picture)
        self.restore(learned)

    def learned(self) -> dict[str, Floats]:
        """What outlives a restart. The background does not: one picture gives it, in the light of the day."""
        tables = self._codebook.learned()
        return tables | {"noise": self._learner.background.noise} if self.ready else tables

    def restore(self, tables: Mapping[str, Floats]) -> bool:
        """Take up what was `learned`. False, with nothing changed, if it is of another shape."""
        noise = tables.get("noise")
        if (noise is not None and noise.shape != self.shape) or not self._codebook.restore(tables):
            return False
        if noise is not None:
            self._learner.background.restore_noise(noise)
            self._warm_up_left_s = 0.0
        return True

    def process(self, picture: Picture, teaching: bool) -> Activity:
        self._warm_up_left_s -= picture.elapsed_s
        if self._pacer.wants(picture):
            self._last = self._examine(picture, teaching and self.ready)
            is_alarm = any(finding.kind == "activity" for finding in self._last.findings)
            self._pacer.examined(
                picture, self.ready and not (self._tracker.tracks or self._last.findings), is_alarm
            )
        elif self._pacer.is_following:
            known = self._learner.background, self._learner.held, self._zones, self._tracker.tracks
            return self._last._replace(draw_mask=partial(unexamined_mask, picture, *known))
        return self._last

    def _begin(self, picture: Picture) -> None:
        self._learner, self._tracker, self._pacer = Learner(picture), Tracker(), Pacer(picture)
        self._last = Activity([], {}, self._learner.held.copy)

    def _examine(self, picture: Picture, teaching: bool) -> Activity:
        learner, elapsed_s = self._learner, self._pacer.unexamined_s
        residual = learner.background.compare(picture, elapsed_s, learner.held)
        findings = self._notice_light(residual)
        surprise, novelty = residual.surprise * self._zones.gain, None
        if "codebook" in self._detectors:
            novelty = self._codebook.measure(residual, self._zones.gain, learner.passing, teaching)
            blocks = stirred = novelty.novel | novelty.routine
        if "motion" in self._detectors:
            sums = self._motion.measure(surprise, elapsed_s, learner.held)
            blocks, stirred = sums >= 1, sums > 0
        pixels = changed_pixels(surprise)
        blocks = blocks & blocks_touched(pixels)
        tracks = self._follow(find_blobs(blocks, pixels, self._zones.least_px), picture, residual, novelty)
        learner.learn(residual, blocks, tracks, self._light_meter)
        if self.ready and not teaching:
            findings += self._alarms(picture.time_s)
        calm = self.ready and not self._may_hold_a_thing(stirred, pixels)
        return Activity(
            findings, self._scores(tracks), partial(foreground_mask, residual, tracks, picture.lead_s), calm
        )

    def _notice_light(self, residual: Residual) -> list[Finding]:
        """The paper's verification. It measures the background, so that no dark coat passes for dusk."""
        was_steady = self._light_meter.ratio == 1
        self._light_meter.read(residual.time_s, residual.brightness)
        if self._light_meter.ratio == 1 or not (self.ready and "motion" in self._detectors):
            return []
        if was_steady:
            self._motion.reset()
        return [Finding("motion", "lighting", residual.time_s)]

    def _follow(
        self, blobs: list[Blob], picture: Picture, residual: Residual, novelty: Novelty | None
    ) -> list[Track]:
        equalised = residual.equalised
        if blobs and self._settings.motion.equalisation == "histogram":
            equalised = shifted_back(cv2.equalizeHist(picture.luma), residual.shift)
        # After idle pictures nothing has moved in between; after an alarm's unexamined ones it has.
        elapsed_s = residual.elapsed_s if self._pacer.is_following else picture.elapsed_s
        places = [Waypoint(blob, picture.time_s, equalised, residual.difference.luma) for blob in blobs]
        tracks = self._tracker.update(places, picture.time_s, elapsed_s)
        for track in tracks:
            if track.age_s and self._warm_up_left_s < _FOLLOWING_FROM_S:
                self._weigh(track, tracks, residual, elapsed_s)
            if novelty:
                track.add_words(novelty, elapsed_s)
        return tracks

    def _weigh(self, track: Track, tracks: list[Track], residual: Residual, elapsed_s: float) -> None:
        cues = cues_of(track, tracks, residual, self._learner.clutter, self._light_meter.unrest)
        values, stirring = cues.values(), cues.movement.stirring
        leaning = _LEANING_PER_LOG_GAIN * math.log(track.blob.mean(self._zones.gain))
        per_s = evidence_per_s(values, track.add_cues(values, elapsed_s), stirring, leaning)
        if self._may_be_a_clock(track):
            per_s = min(per_s, 0)
        track.add_evidence(elapsed_s * per_s)
        track.settle(stirring > 0, self._settings.absorb_s)

    def _may_be_a_clock(self, track: Track) -> bool:
        """A speck that has changed in one place since the warm-up, so that no clutter could be learned."""
        is_from_warm_up = track.age_s > -self._warm_up_left_s
        return is_from_warm_up and track.largest_area < SPECK_AREA_PX and track.travel.most_legs < _NO_LEGS

    def _may_hold_a_thing(self, stirred: Bools, pixels: Bools) -> bool:
        tracks = self._tracker.tracks
        if len(tracks) > MOST_BLOBS / 2 or any(track.evidence for track in tracks):
            return True
        least_px, clutter = self._zones.least_px, self._learner.clutter
        return any(
            blob.area >= least_px and not clutter.explains(blob)
            for blob in find_blobs(stirred, pixels, least_px)
        )

    def _alarms(self, time_s: float) -> list[Finding]:
        findings = []
        for track in self._tracker.tracks:
            if track.is_real and track.novelty > 1 and time_s - track.seen_s < _COAST_S:
                zones, boxes = (
                    self._zones.alarmed_by(track.blob, track.largest_area),
                    (track.blob.box(self.shape),),
                )
                if zones is not None:
                    findings += [
                        Finding(name, "activity", track.born_s, boxes, zones=zones, track=track.id)
                        for name in self._detectors
                    ]
        return findings

    def _scores(self, tracks: list[Track]) -> dict[str, Score]:
        best = {
            "motion": max((track.evidence for track in tracks), default=0.0),
            "codebook": max((track.novelty for track in tracks if track.evidence), default=0.0),
        }
        return {name: Score(best[name], 1.0) for name in self._detectors}
