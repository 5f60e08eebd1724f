"""The report's timeline, as inline SVG. Its layout is in percentages, so text keeps its size on a phone."""

from collections.abc import Iterator
from html import escape

import numpy as np

from edge.forensics.edits import Span
from edge.forensics.outcome import Outcome, Trace, when

_HEIGHT, _PLOT_TOP, _PLOT_HEIGHT = 132, 26, 80
_POINTS = 500
_TICKS_S = (0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600)
_MOST_TICKS = 9


def timeline(outcome: Outcome) -> str:
    if not outcome.trace:
        return ""
    duration_s = max(outcome.duration_s, 0.1)
    plot = f'y="{_PLOT_TOP}" height="{_PLOT_HEIGHT}"'

    def band(span: Span, kind: str, title: str) -> str:
        left, width = span.start_s / duration_s, max(span.length_s / duration_s, 0.004)
        place = f'x="{left:.2%}" width="{width:.2%}" {plot}'
        return f'<rect class="{kind}" {place}><title>{escape(title)}</title></rect>'

    parts = [f'<rect class="plot" width="100%" {plot} rx="6"/>']
    parts += [band(span, "gap", f"Not compared {when(span)}") for span in outcome.not_covered]
    for number, edit in enumerate(outcome.listed_edits, 1):
        middle = f"{sum(edit.span) / 2 / duration_s:.2%}"
        parts += [
            band(edit.span, "edit" if edit.span.length_s else "cut", f"{when(edit.span)}: {edit.detail}"),
            f'<circle class="pin" cx="{middle}" cy="12" r="10"/>',
            f'<text class="pin" x="{middle}" y="16">{number}</text>',
        ]
    parts += [_curve(outcome.trace, duration_s), *_ticks(duration_s)]
    return (
        f'<svg class="timeline" width="100%" height="{_HEIGHT}" role="img" aria-label="Timeline">'
        f'{"".join(parts)}</svg><p class="legend">{"".join(_legend(outcome))}</p>'
    )


def _curve(trace: Trace, duration_s: float) -> str:
    places, slots = np.unique((trace.times_s / duration_s * _POINTS).round(), return_inverse=True)
    peaks = np.zeros(len(places))
    np.maximum.at(peaks, slots, trace.values)
    top = 1.1 * max(peaks.max(), 2 * (trace.threshold or 0), 1)
    points = " ".join(
        f"{place:.0f},{100 - 100 * peak / top:.1f}" for place, peak in zip(places, peaks, strict=True)
    )
    shapes = (
        f'<polygon points="{places[0]:.0f},100 {points} {places[-1]:.0f},100"/><polyline points="{points}"/>'
    )
    if trace.threshold:
        shapes += f'<path d="M0 {100 - 100 * trace.threshold / top:.1f}H{_POINTS}"/>'
    box = f'y="{_PLOT_TOP}" height="{_PLOT_HEIGHT}" viewBox="0 0 {_POINTS} 100" preserveAspectRatio="none"'
    return f'<svg class="curve" {box}>{shapes}</svg>'


def _ticks(duration_s: float) -> Iterator[str]:
    step_s = next((step for step in _TICKS_S if duration_s / step <= _MOST_TICKS), duration_s / _MOST_TICKS)
    for time_s in np.arange(0, duration_s * 0.98, step_s):
        label = f"{time_s:g} s" if duration_s < 120 else f"{time_s // 60:.0f}:{time_s % 60:02.0f}"
        place = f'x="{time_s / duration_s:.2%}" y="{_HEIGHT - 8}"'
        yield f'<text class="{"tick" if time_s else "first"}" {place}>{label}</text>'


def _legend(outcome: Outcome) -> Iterator[str]:
    if outcome.trace:
        yield f'<span class="key line">{escape(outcome.trace.label)}</span>'
        if outcome.trace.threshold:
            yield '<span class="key dashes">More than an honest copy differs</span>'
    if outcome.edits:
        yield '<span class="key edit">Finding</span>'
    if outcome.not_covered:
        yield '<span class="key gap">Not compared</span>'
