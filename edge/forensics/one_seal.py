"""Checks a video against one seal."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import cv2

from edge.forensics.compare.activity import LEAST_SAMPLES
from edge.forensics.footage import Footage
from edge.forensics.grids import Grids
from edge.forensics.outcome import Outcome, Signer, authentic, inconclusive
from edge.forensics.register.pairing import Pair
from edge.forensics.register.viewfinder import Viewfinder
from edge.forensics.stages import compare
from edge.forensics.verdict import verdict_on
from edge.seal.format import BrokenSeal, load_seal
from edge.seal.grid import grid_of
from edge.seal.samples import MAX_DURATION_S
from edge.sources.frames import frame_from_decoded
from edge.sources.video_file import VideoFile

_SLACK_FRAMES = 4  # where nothing moves, a sample may be paired with a neighbour of its own frame


class OneSeal:
    def __init__(self, path: Path, trusted: Mapping[bytes, str], stack: ExitStack) -> None:
        self._fault: Outcome | None = None
        try:
            seal = load_seal(path)
            self._signer = Signer.of(seal, trusted)
            # A stranger's grid is not worth inflating.
            self._grids = stack.enter_context(Grids(seal.samples() if self._signer.trust else ()))
        except BrokenSeal as error:
            self._fault = inconclusive(str(error))

    def at_sight(self, video_sha256: str) -> Outcome | None:
        if self._fault:
            return self._fault
        if not self._signer.trust:
            return inconclusive(
                f"the seal is signed by a key that is not trusted here ({self._signer.fingerprint}); "
                "if you trust its camera, give that camera's public key with --key",
                signer=self._signer,
            )
        return authentic(self._signer) if video_sha256 == self._signer.claim.video_sha256 else None

    def compared_with(self, footage: Footage) -> Outcome:
        return replace(self._compared_with(footage), signer=self._signer)

    def _compared_with(self, footage: Footage) -> Outcome:
        if not len(self._grids):
            return inconclusive("the file is not the sealed one, and the seal holds no picture to go by")
        if max(footage.grids.duration_s, self._signer.claim.duration_s) > MAX_DURATION_S + 60:
            return inconclusive("the video is longer than any seal can cover")
        if not (found := Viewfinder(footage.stills).find(self._grids, self._signer.claim)):
            return inconclusive(
                "the sealed view cannot be found in this copy: this may be another clip's seal"
            )
        comparison = compare(footage, range(len(footage.grids)), found.framing, self._grids, self._signer)
        is_clean = not (comparison.edits or comparison.doubts or comparison.covers)
        if is_clean and self._is_reproduced(footage, comparison.pairs):
            # Even noise is as it was, which dates a copy. Whether it was encoded again, a seal cannot tell.
            comparison.is_dated, comparison.changes[0] = True, "saved anew"
        return verdict_on([comparison])

    def _is_reproduced(self, footage: Footage, pairs: list[Pair]) -> bool:
        """Whether sealing these frames again gives every cell of their samples, as the very frames would."""
        if self._signer.claim.width not in (None, footage.width) or len(pairs) < LEAST_SAMPLES:
            return False
        waiting = pairs[::-1]
        with VideoFile(footage.path) as video:
            for number, time_s, decoded in video.decoded():
                sample, frame = waiting[-1]
                if number < frame - _SLACK_FRAMES:
                    continue
                grid = grid_of(frame_from_decoded(decoded, number, time_s, video.rotation_degrees))
                if cv2.norm(grid, self._grids[sample], cv2.NORM_INF) < self._grids.steps[sample]:
                    waiting.pop()
                if not waiting or number > frame + _SLACK_FRAMES:
                    break
        return not waiting
