"""Finds where the background's pattern is hidden. Light changes brightness, but leaves the pattern."""

import cv2
import numpy as np

from edge.core.values import Bools, Floats, Pixels
from edge.detectors.shared.picture import NEIGHBOURS, NO_CONTRAST, equalise_locally, halved, median

_NOISE = np.float32(6)  # patterns fainter than this say nothing
_HIDDEN = 0.2


class Texture:
    """Its maps are of 8x8 blocks."""

    def __init__(self, background: Pixels) -> None:
        self.refresh(background)
        self.forget()

    def forget(self) -> None:
        """How well the pattern usually matches depends on the light: in the dark it is all noise."""
        self._usual = np.zeros_like(self._contrast)

    def refresh(self, background: Pixels) -> None:
        self.equalised = equalise_locally(background)
        self._contrast = _mean_distance(self.equalised, NO_CONTRAST) + _NOISE

    def mismatch(self, equalised: Pixels, noise_share: Floats) -> Floats:
        """0 where a picture matches as well as it usually does; about 0.7 where it shows something else.

        The `noise_share` is the sensor's noise over each block's brightness, so shade at night raises it.
        """
        contrast = self._contrast + _mean_distance(equalised, NO_CONTRAST)
        distance = _mean_distance(equalised, self.equalised).astype(np.float32)
        beyond_noise = np.sqrt(np.maximum(distance**2 - (NO_CONTRAST * noise_share) ** 2, 0))
        return beyond_noise / contrast - self._usual

    def plainly_shows(self, mismatch: Floats, noise_share: Floats) -> Bools:
        """The blocks that have a pattern, and still show it. One alone may match by chance.

        Inside a black thing the noise drowns every pattern, so that no mismatch there proves nothing.
        """
        stands_out = self._contrast - _NOISE > np.maximum(NO_CONTRAST * noise_share, _NOISE)
        shows = (mismatch < _HIDDEN) & stands_out
        return shows & (cv2.medianBlur(mismatch, 3) < _HIDDEN)

    def learn(self, mismatch: Floats, rate: Floats) -> None:
        self._usual += rate * mismatch


def hidden_blocks(mismatch: Floats) -> Bools:
    # Rain or noise raises every block's mismatch, and hides nothing.
    return mismatch > _HIDDEN + max(median(mismatch), 0)


def clear_blocks(hidden: Bools) -> Bools:
    """The blocks that show the background, and are not the plain inside of something that hides it."""
    enclosed = cv2.morphologyEx(hidden.view(np.uint8), cv2.MORPH_CLOSE, NEIGHBOURS)
    return cv2.dilate(enclosed, NEIGHBOURS) == 0


def _mean_distance(picture: Pixels, other: Pixels | int) -> Pixels:
    return halved(cv2.absdiff(picture, other), 3)  # type: ignore[arg-type]
