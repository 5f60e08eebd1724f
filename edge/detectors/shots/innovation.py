"""What is new in a picture: its block means less those of the best-matching blocks of the one before."""

import cv2
import numpy as np

from edge.core.values import Floats
from edge.detectors.shared.picture import Picture, block_means, halved

# Unless this share of the blocks has changed, the camera is still and each block matches its own place.
_MOVING_SHARE, _MOVING_LEVELS = 0.25, 1


class InnovationMeter:
    def __init__(self, picture: Picture) -> None:
        self._before = picture
        self._flow: cv2.DISOpticalFlow | None = None

    def measure(self, picture: Picture) -> Floats:
        """A DC image of differences, which a pan or a zoom leaves near zero."""
        before, self._before = self._before, picture
        in_place = picture.dc_image - before.dc_image
        changed = cv2.absdiff(picture.luma_blocks, before.luma_blocks) > _MOVING_LEVELS
        if np.count_nonzero(changed) < _MOVING_SHARE * changed.size:
            return in_place
        return picture.dc_image - self._matched(before, picture)

    def _matched(self, before: Picture, picture: Picture) -> Floats:
        if self._flow is None:
            self._flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
        sources = halved(self._flow.calc(picture.luma, before.luma, None)) / 2  # type: ignore[call-overload]
        height, width = sources.shape[:2]
        sources[..., 0] += np.arange(width, dtype=np.float32)
        sources[..., 1] += np.arange(height, dtype=np.float32)[:, None]
        planes = cv2.merge([halved(before.luma), *before.chroma])
        warped = cv2.remap(planes, sources, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)  # type: ignore[call-overload]
        return block_means(warped.astype(np.float32)).transpose(2, 0, 1)


def discontinuity(difference: Floats) -> float:
    """The mean over blocks of |Y| + |U| + |V| (Liu et al., eq. 2)."""
    return float(np.abs(difference).sum()) / difference[0].size
