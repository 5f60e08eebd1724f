"""Runs `cut` and `scene` together, so that one boundary is reported once."""

from edge.config.detection import DetectionSettings
from edge.core.values import Finding, Score
from edge.detectors.shared.picture import Picture
from edge.detectors.shots.cut import CutDetector
from edge.detectors.shots.innovation import InnovationMeter
from edge.detectors.shots.scene import SceneDetector


class ShotDetector:
    def __init__(self, settings: DetectionSettings, picture: Picture) -> None:
        self._meter = InnovationMeter(picture)
        self._cut = CutDetector(settings.cut, picture) if "cut" in settings.detectors else None
        self._scene = SceneDetector(settings.scene, picture) if "scene" in settings.detectors else None

    def process(self, picture: Picture) -> tuple[list[Finding], dict[str, Score]]:
        innovation = self._meter.measure(picture)
        cut, change, scores = None, None, {}
        if self._cut:
            cut, scores["cut"] = self._cut.process(picture, innovation)
        if self._scene:
            change, scores["scene"] = self._scene.process(picture, innovation)
            if cut:
                self._scene.restart(picture)
        finding = cut or change
        return [finding] if finding else [], scores

    def finish(self) -> list[Finding]:
        change = self._scene.finish() if self._scene else None
        return [change] if change else []
