"""Gathers the evidence in a video that has no seal."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from edge.config.forensics import ForensicsSettings
from edge.forensics.edits import Span
from edge.forensics.grids import Grids
from edge.forensics.outcome import Outcome, Trace
from edge.forensics.passive.continuity import breaks_in
from edge.forensics.passive.copies import CopySearch
from edge.forensics.passive.fills.conditions import camera_moves, share_with_noise
from edge.forensics.passive.fills.search import fills_in, published_in
from edge.forensics.passive.fills.windows import Window, Windows
from edge.forensics.passive.model import fitted_model
from edge.forensics.passive.motion import Motion
from edge.forensics.passive.residues import Residues
from edge.forensics.passive.verdict import Evidence, verdict_on
from edge.sources.frames import planes_of, shrink, upright
from edge.sources.video_file import Decoded

_LONGEST_SIDE_PX = 700  # larger pictures are halved: noise survives that, and time is quartered


class Analysis:
    """Give it every frame, then call `judge`."""

    def __init__(self, settings: ForensicsSettings) -> None:
        self._settings = settings
        self._file = tempfile.TemporaryFile()  # noqa: SIM115  (closed on leaving this object's `with`)
        self._residues = Residues(self._file)
        self._copies, self._windows = CopySearch(self._residues), Windows(settings)
        self._size: tuple[int, int] | None = None  # the first frame's, should a later one differ
        self._evidence = Evidence()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def add(self, decoded: Decoded, rotation_degrees: int) -> None:
        y = planes_of(decoded.frame)[0]
        self._size = self._size or _working_size(y.shape[1], y.shape[0])
        self._copies.add(upright(shrink(y, self._size), rotation_degrees))
        self._weigh(self._windows.add(decoded, rotation_degrees))

    def judge(self, grids: Grids, damaged: Sequence[Span] = ()) -> Outcome:
        """Nothing in or beside a damaged span counts as evidence."""
        motion = Motion(grids)
        outcome = verdict_on(self.evidence(grids, motion), fitted_model(), damaged)
        trace = Trace("Movement in the picture", motion.times_s, np.sqrt(motion.steps), threshold=None)
        return replace(outcome, method=self._settings.method, trace=trace)

    def evidence(self, grids: Grids, motion: Motion) -> Evidence:
        self._weigh(self._windows.latest())
        self._evidence.suspects += [*self._copies.suspects(grids), *breaks_in(motion, self._residues)]
        return replace(self._evidence, duration_s=grids.duration_s)

    def _weigh(self, window: Window | None) -> None:
        if window:
            self._evidence.shares_with_noise.append(share_with_noise(window.blocks))
            if camera_moves(window.blocks):
                self._evidence.moving.append(window.span)
            elif self._settings.as_published:
                self._evidence.as_published += published_in(window, self._settings)
            else:
                self._evidence.fills += fills_in(window, self._settings)


def _working_size(width: int, height: int) -> tuple[int, int]:
    while max(width, height) > _LONGEST_SIDE_PX:
        width, height = max(width // 2, 1), max(height // 2, 1)
    return width, height
