"""Says in words how an honest copy differs from the sealed clip."""

from collections.abc import Iterator
from typing import NamedTuple

from edge.forensics.edits import Span
from edge.forensics.sealed.look import Look
from edge.seal.format import Claim

_NOTICEABLE_LEVELS = 4
_SAME_RATE = 0.02


class Format(NamedTuple):
    width: int
    height: int
    rate_hz: float


def same_rate(claim: Claim, rate_hz: float) -> bool:
    return claim.rate_hz is not None and abs(rate_hz / claim.rate_hz - 1) < _SAME_RATE


def changes_of(claim: Claim, copy: Format, shown: Span, speed: float, look: Look) -> Iterator[str]:
    """`shown` is the part of the sealed clip that the copy shows."""
    yield "re-encoded"
    if claim.width and claim.height and (claim.width, claim.height) != (copy.width, copy.height):
        yield f"rescaled from {claim.width}x{claim.height} to {copy.width}x{copy.height}"
    if speed != 1:
        yield f"retimed to play at {speed:.2f} times the speed"
    elif claim.rate_hz and not same_rate(claim, copy.rate_hz):
        yield f"converted from {claim.rate_hz:.3g} to {copy.rate_hz:.3g} frames a second"
    yield from _trims(claim, shown, least_s=max(1.5 / copy.rate_hz, 0.15))
    if abs(look.brightening) >= _NOTICEABLE_LEVELS:
        yield "brightened" if look.brightening > 0 else "darkened"
    elif look.tone_change >= 2 * _NOTICEABLE_LEVELS:
        yield "changed in contrast"
    if look.saturation < 0.3:
        yield "drained of colour"


def _trims(claim: Claim, shown: Span, least_s: float) -> Iterator[str]:
    # The total is exact. Its split is only as good as the grids' clock, which a second stream may upset.
    total_s = claim.duration_s - shown.length_s
    start_s = min(max(shown.start_s, 0), total_s)
    trims = [(start_s, "start"), (total_s - start_s, "end")]
    if told := [f"{length_s:.1f} s at the {end}" for length_s, end in trims if length_s >= least_s]:
        yield f"trimmed by {' and '.join(told)}"
