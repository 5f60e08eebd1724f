"""Says in words how a copy differs from its clip without being edited. Each follows "This copy was"."""

from collections.abc import Iterator

import numpy as np

from edge.forensics.compare.activity import active_runs
from edge.forensics.edits import Span, joined
from edge.forensics.explain.order import extra_frames
from edge.forensics.footage import Footage
from edge.forensics.grids import Grids
from edge.forensics.outcome import Part, listed, when, whenever
from edge.forensics.register.framing import WHOLE, Framing
from edge.forensics.register.look import Look
from edge.forensics.register.timeline import Timeline
from edge.seal.grid import COLUMNS, ROWS

_NOTICEABLE_LEVELS = 4
_NOTICEABLE_SHARE = 0.008  # of the frame
_SECOND_STREAM_SHARE = 0.06  # it may be framed this much otherwise than the clip
_BAR_MARGIN = 0.015  # next to a bar, so much of the picture goes with it
_NOTICEABLE_TILT_DEGREES = 0.4
_NOTICEABLE_S = 0.25
_SAME_RATE = 0.02
_MOST_TOLD = 3
_PAUSE_S = 1.0  # movements closer than this are told as one
_TURNS = ("", "turned a quarter clockwise", "turned upside down", "turned a quarter anticlockwise")


def of_the_copy(footage: Footage, framing: Framing, timeline: Timeline, seal: Grids, look: Look) -> list[str]:
    return [*_of_the_picture(footage, framing, timeline, seal), *_of_the_pace(timeline), *_of_the_look(look)]


def _of_the_picture(footage: Footage, framing: Framing, timeline: Timeline, seal: Grids) -> Iterator[str]:
    claim = timeline.claim
    least = _SECOND_STREAM_SHARE if claim.second_stream else _NOTICEABLE_SHARE
    axes = framing.to_copy[:2, :2] * [[footage.width], [footage.height]]
    is_inset = np.abs(np.subtract(framing.place, framing.content)).max() > 2 * least
    shape = (claim.width or 0) * footage.height / (claim.height or 1) / footage.width
    is_wider = is_inset and claim.second_stream and abs(shape - 1) < least
    size = np.array([footage.width, footage.height]) if is_wider else np.hypot(*axes)
    if claim.width and claim.height and np.abs(size / (claim.width, claim.height) - 1).max() > least:
        has_it_all = np.abs(np.subtract(framing.shown, WHOLE)).max() < least
        to_size = f" to {size[0]:.0f}x{size[1]:.0f}" if has_it_all else ""
        yield f"rescaled from {claim.width}x{claim.height}{to_size}"
    yield from _turns(axes)
    if is_wider:
        yield "framed more widely than the camera's second stream, so that its edges were not compared"
    elif is_inset:
        yield "set in a larger picture, of which the rest was not compared"
    elif np.abs(np.subtract(framing.content, WHOLE)).max() > _NOTICEABLE_SHARE:
        yield "given bars"
    least += _BAR_MARGIN * (framing.content != WHOLE)
    cuts = zip(np.abs(np.subtract(framing.shown, WHOLE)), ("left", "top", "right", "bottom"), strict=True)
    if sides := [f"{share:.0%} at the {side}" for share, side in cuts if share > least]:
        yield f"cropped by {listed(sides)} ({_cut_off(framing, timeline, seal)})"


def _of_the_pace(timeline: Timeline) -> Iterator[str]:
    copy, claim, speed = timeline.copy, timeline.claim, timeline.speed
    if pauses := [span for span, _ in extra_frames(timeline)]:
        yield f"paused {whenever(pauses)}"
    if np.ptp([line.speed for _, line in timeline.stretches]) > _SAME_RATE:
        for frames, line in [each for each in timeline.stretches if each.line.speed != 1][:_MOST_TOLD]:
            yield f"played at {line.speed:.2f} times the speed {when(copy.span_of(frames))}"
    elif abs(speed - 1) > 0.005:
        yield f"retimed to play at {speed:.2f} times the speed"
    elif claim.rate_hz and abs(copy.rate_hz / claim.rate_hz - 1) >= _SAME_RATE:
        yield f"converted from {claim.rate_hz:.3g} to {copy.rate_hz:.3g} frames a second"


def of_the_ends(first: Part, last: Part) -> Iterator[str]:
    yield from _at_the_ends(
        "trimmed by", first.sealed.start_s, last.signer.claim.duration_s - last.sealed.end_s
    )
    yield from _at_the_ends("held still for", first.held_s[0], last.held_s[1])


def _of_the_look(look: Look) -> Iterator[str]:
    if abs(look.brightening) >= _NOTICEABLE_LEVELS:
        yield "brightened" if look.brightening > 0 else "darkened"
    elif look.tone_change >= 2 * _NOTICEABLE_LEVELS:
        yield "changed in contrast"
    if look.colourfulness < _NOTICEABLE_LEVELS:
        return
    if look.saturation < 0.3:
        yield "drained of colour"
    elif not look.saturation / max(look.contrast, 1) > 0.6 or look.saturation > 1.25 * max(look.contrast, 1):
        yield "changed in colour"


def _at_the_ends(verb: str, start_s: float, end_s: float) -> Iterator[str]:
    lengths = ((start_s, "start"), (end_s, "end"))
    if told := [f"{length_s:.1f} s at the {end}" for length_s, end in lengths if length_s >= _NOTICEABLE_S]:
        yield f"{verb} {' and '.join(told)}"


def _turns(axes: np.ndarray) -> Iterator[str]:
    across = axes[:, 0]
    if np.linalg.det(axes) < 0:
        across = -across
        yield "mirrored"
    degrees = float(np.degrees(np.arctan2(across[1], across[0])))
    quarters = round(degrees / 90)
    if quarters:
        yield _TURNS[quarters % 4]
    if (tilt := abs(degrees - 90 * quarters)) > _NOTICEABLE_TILT_DEGREES:
        yield f"tilted by {tilt:.1f} degrees"


def _cut_off(framing: Framing, timeline: Timeline, seal: Grids) -> str:
    sealed_s, times_s = np.maximum.accumulate(timeline.sealed_times_s), timeline.copy.times_s
    samples = range(*np.searchsorted(seal.times_s, sealed_s[[0, -1]]))
    left, top, right, bottom = np.round(np.multiply(framing.shown, (COLUMNS, ROWS) * 2)).astype(int)
    lost = np.ones((ROWS, COLUMNS), bool)
    lost[top:bottom, left:right] = False
    runs = active_runs(seal, samples, lost)
    spans = [Span(*np.interp(seal.times_s[[run[0], run[-1]]], sealed_s, times_s)) for run in runs]
    if not spans:
        return "the camera saw no movement there"
    return f"which cuts off movement {whenever(joined(spans, _PAUSE_S))}"
