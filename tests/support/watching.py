"""Films generated scenes straight into a pipeline."""

from functools import cache

import numpy as np

from edge.alarms.pipeline import Pipeline
from edge.config.detection import DetectionSettings
from edge.demo.scene import filmed, hallway, with_walker
from edge.sources.frames import frame_from_bgr


@cache
def hall(width=160, height=120, seed=0):
    return hallway(width, height, seed)


def crossed(view, time_s, start_s, seconds=5.0, **walker):
    """The view with somebody who crosses it from the left, beginning at `start_s`."""
    x = (time_s - start_s) / seconds * 1.2 - 0.1
    return with_walker(view, x, **walker) if -0.1 <= x <= 1.1 else view


class Watcher:
    """A camera and its pipeline. A scene is a function from the time to a float BGR picture."""

    def __init__(self, rate_hz=10, origin_s=0.0, noise=2.0, **settings):
        self.pipeline = Pipeline(DetectionSettings(**{"gap_s": 1.0} | settings))
        self.rate_hz, self.origin_s, self.noise = rate_hz, origin_s, noise
        self.frames, self.events, self.step = 0, [], None
        self._rng = np.random.default_rng(0)

    def watch(self, scene, until_s):
        while (time_s := self.frames / self.rate_hz) < until_s:
            picture = filmed(scene(time_s), self._rng, self.noise)
            self.step = self.pipeline.process(frame_from_bgr(picture, self.frames, self.origin_s + time_s))
            self.events += self.step.events
            self.frames += 1
        return self

    def doze(self, scene, until_s, keyframe_interval_s):
        """Show it only keyframes. Returns whether each was calm."""
        calm, skipped = [], round(keyframe_interval_s * self.rate_hz) - 1
        while (time_s := (self.frames + skipped) / self.rate_hz) < until_s:
            self.frames += skipped
            calm.append(self.watch(scene, time_s + 1e-3).step.calm)
        return calm

    def started(self, *kinds):
        return [event for event in self.events if event.phase == "start" and event.kind in kinds]

    def ended(self, *kinds):
        return [event for event in self.events if event.phase == "end" and event.kind in kinds]
