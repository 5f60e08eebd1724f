"""How much two maps of block means have in common, in whatever light."""

import cv2
import numpy as np

from edge.core.values import Floats, Pixels
from edge.detectors.shared.picture import BLACK_OFFSET
from edge.detectors.shared.view import likeliest_shift, pattern_of, same_pattern, share_kept

_SAME_SHARE = 0.6
_SAME_SHARE_RELIT = 0.25  # a lamp casts shadows, which are a pattern of their own
_RELIT_BLOCKS, _UNLIT_BLOCKS = 0.95, 0.3
_LEAST_DEVIATION = 3.0  # grey levels
_CLOCK_MARGIN = 0.13  # of the height, at the top and the bottom: a burnt-in clock shows even in the dark
_FIT_ROUNDS = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 20, 1e-3)


def is_blank(luma: Pixels) -> bool:
    """Black, white or covered. That is no view, so it is passed over, and what follows it is judged."""
    margin = round(_CLOCK_MARGIN * len(luma))
    return bool(cv2.meanStdDev(luma[margin:-margin])[1][0, 0] < _LEAST_DEVIATION)


def same_view(one: Floats, other: Floats) -> bool:
    """Even if the camera has been jolted between them, or a lamp switched."""
    one, other = one.astype(np.float32), other.astype(np.float32)
    is_relit = max(np.mean(other > one - 2), np.mean(one > other - 2)) > _RELIT_BLOCKS  # all one way
    if is_relit and np.mean((np.abs(other - one) <= 2) & (one > 2 * BLACK_OFFSET)) > _UNLIT_BLOCKS:
        return True  # much lies beyond the lamp's reach, and is no black bar
    return any(
        share_in_common(pattern_in(one), pattern_in(laid)) > (_SAME_SHARE_RELIT if is_relit else _SAME_SHARE)
        for laid in (other, _laid_over(one, other))
    )


def share_in_place(one: Floats, other: Floats) -> float:
    """The share of the whole picture in which both show the same pattern."""
    return float(same_pattern(pattern_in(one), pattern_in(other))[0].mean())


def pattern_in(luma: Floats) -> Floats:
    return pattern_of(luma + np.float32(BLACK_OFFSET))


def share_in_common(one: Floats, other: Floats) -> float:
    """The share of each pattern that the other shows too, in place or shifted."""
    x, y = likeliest_shift(one, other)
    return max(
        min(share_kept(one, laid), share_kept(laid, one))
        for laid in (np.roll(other, shift, axis=(0, 1)) for shift in {(0, 0), (-y, -x)})
    )


def _laid_over(one: Floats, other: Floats) -> Floats:
    x, y = likeliest_shift(pattern_in(one), pattern_in(other))
    warp: Floats = np.array([[1, 0, x], [0, 1, y]], np.float32)
    try:
        warp = cv2.findTransformECC(one, other, warp, cv2.MOTION_AFFINE, _FIT_ROUNDS)[1]
    except cv2.error:  # they have too little in common to be fitted
        return other
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(other, warp, one.shape[::-1], flags=flags, borderMode=cv2.BORDER_REPLICATE)
