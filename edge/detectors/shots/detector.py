"""Runs `cut` and `scene` together, so that one boundary is reported once."""

import math

from edge.config.detection import DetectionSettings
from edge.core.values import Finding, Score
from edge.detectors.shared.picture import Picture
from edge.detectors.shots.cut import CutDetector
from edge.detectors.shots.habit import Habit
from edge.detectors.shots.innovation import InnovationMeter
from edge.detectors.shots.likeness import is_blank
from edge.detectors.shots.scene import SceneDetector

_LEAST_SHOT_S = 0.11  # anything shorter is a flash within one boundary


class ShotDetector:
    def __init__(self, settings: DetectionSettings, picture: Picture) -> None:
        self._settings, self._habit = settings, Habit()
        self._scores: dict[str, Score] = {}
        self._boundary_s = -math.inf
        self._begin(picture)

    def process(self, picture: Picture) -> tuple[list[Finding], dict[str, Score]]:
        if is_blank(picture.luma_blocks):
            self._habit.note_blank(picture.elapsed_s)
            return [], self._scores
        if self._began_blank:
            self._begin(picture)
        innovation = self._meter.measure(picture)
        cut, self._scores = None, {}
        if self._cut:
            cut, self._scores["cut"] = self._cut.process(picture, innovation)
        findings = [cut] if cut else []
        if self._scene:
            findings = self._scene.end_shot(cut) if cut else []
            changes, self._scores["scene"] = self._scene.process(picture, innovation)
            findings += changes
        return self._distinct(findings), self._scores

    def finish(self) -> list[Finding]:
        return self._distinct(self._scene.finish()) if self._scene else []

    def _distinct(self, findings: list[Finding]) -> list[Finding]:
        distinct = []
        for finding in findings:
            if finding.start_s - self._boundary_s >= _LEAST_SHOT_S:
                distinct.append(finding)
            self._boundary_s = finding.start_s
        return distinct

    def _begin(self, picture: Picture) -> None:
        settings, self._began_blank = self._settings, is_blank(picture.luma_blocks)
        self._meter = InnovationMeter(picture)
        self._cut = CutDetector(settings.cut, picture) if "cut" in settings.detectors else None
        wants_scene = "scene" in settings.detectors
        self._scene = SceneDetector(settings.scene, picture, self._habit) if wants_scene else None
