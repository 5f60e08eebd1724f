"""Visits missed against false alarms an hour, as `sensitivity` goes from 0 to 1, beside OpenCV's MOG2.

    python -m tools.alarm_curve FOLDER ... [--left-out WORK] [--plot FILE.svg]

With the WORK folder of `tools.fit_evidence`, each camera is watched by a network that has not seen it.
"""

import json
from collections import defaultdict
from pathlib import Path
from unittest.mock import patch

import click
import numpy as np

from edge.config.detection import DetectionSettings
from edge.core.errors import InputError
from edge.core.values import Event, Floats
from edge.detectors.activity.tracks import evidence
from edge.stats.network import Network
from tools.contenders import GAP_S, Edgewatch, Mog2
from tools.evaluate import print_table
from tools.fit_evidence import weights_without
from tools.labelled_clips import LabelledClip, read_folder
from tools.parallel import in_parallel

SENSITIVITIES = (0, 0.25, 0.5, 0.75, 1)
MOG2_SHARES = (0.3, 0.1, 0.01, 0.0005)  # of the frame, that a blob has to cover
_AGAIN_AFTER_S = 60  # a false alarm counts again for each minute that it lasts
_WIDTH, _HEIGHT, _MARGIN = 640, 360, 50
_RATES = (0.1, 1, 10, 100, 1000)  # along the plot


def tally(clip: LabelledClip, alarms: list[Event]) -> Floats:
    """Visits, those that were missed, quiet hours, and the false alarms in them."""

    def times_within(first_s: float, last_s: float) -> list[float]:
        spans_s = (min(alarm.end_s, last_s) - max(alarm.raised_s, first_s) for alarm in alarms)
        return [span_s for span_s in spans_s if span_s >= 0]

    visits, quiet = (np.reshape(spans, (-1, 2)) / clip.rate_hz for spans in (clip.visits, clip.quiet))
    false = sum(1 + span_s // _AGAIN_AFTER_S for span in quiet for span_s in times_within(*span))
    missed = sum(not times_within(*visit) for visit in visits)
    return np.array([len(visits), missed, np.diff(quiet).sum() / 3600, false])


def play(clip: LabelledClip, work: Path | None) -> dict[tuple[str, float], Floats]:
    weights = weights_without(clip.camera, work) if work else evidence.WEIGHTS_FILE
    network, detectors = Network.of(json.loads(weights.read_text())), ("motion", "codebook")
    contenders = {
        ("Edgewatch", each): Edgewatch(DetectionSettings(sensitivity=each, gap_s=GAP_S, detectors=detectors))
        for each in SENSITIVITIES
    } | {("MOG2", share): Mog2(share) for share in MOG2_SHARES}
    with patch.object(evidence, "NETWORK", network):
        for frame in clip.frames():
            for contender in contenders.values():
                contender.see(frame)
    return {
        key: tally(clip, [event for event in contender.events() if event.kind == "activity"])
        for key, contender in contenders.items()
    }


def plot(points: dict[tuple[str, float], tuple[float, float]]) -> str:
    """As SVG. Each point is false alarms an hour, and the share of visits missed."""
    most = np.ceil(10 * max(missed for _, missed in points.values()) + 0.01) / 10

    def place(rate: float, missed: float) -> tuple[int, int]:
        x = np.interp(np.log(rate + 1e-9), np.log([_RATES[0], _RATES[-1]]), (_MARGIN, _WIDTH - _MARGIN))
        return round(x), round(np.interp(missed, (0, most), (_HEIGHT - _MARGIN, _MARGIN)))

    def text(x: float, y: float, words: object, colour: str = "#444") -> str:
        return f'<text x="{x}" y="{y}" fill="{colour}">{words}</text>'

    parts, lines = [], defaultdict(list)
    for rate in _RATES:
        x, y = place(rate, 0)
        parts += [f'<path d="M{x} {y}V{_MARGIN}" stroke="#ddd"/>', text(x, y + 18, rate)]
    for share in np.linspace(0, most, 6):
        x, y = place(0, share)
        parts += [
            f'<path d="M{x} {y}H{_WIDTH - _MARGIN}" stroke="#ddd"/>',
            text(x - 22, y + 4, f"{share:.0%}"),
        ]
    for (name, setting), point in points.items():
        lines[name].append((*place(*point), setting))
    for number, (name, colour) in enumerate(zip(lines, ("#0b62a4", "#b4530a"), strict=True)):
        corners = " ".join(f"{x},{y}" for x, y, _ in lines[name])
        parts.append(f'<polyline points="{corners}" fill="none" stroke="{colour}" stroke-width="2"/>')
        for x, y, setting in lines[name]:
            parts += [
                f'<circle cx="{x}" cy="{y}" r="4" fill="{colour}"/>',
                text(x + 18, y - 7, setting, colour),
            ]
        parts.append(
            text(260 + 220 * number, 30, f"{name}, by {('sensitivity', 'least size')[number]}", colour)
        )
    parts += [text(65, 30, "Visits missed"), text(_WIDTH / 2, _HEIGHT - 10, "False alarms an hour")]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" text-anchor="middle" '
        'font-family="sans-serif" font-size="13">\n<rect width="100%" height="100%" fill="#fff"/>\n'
        + "\n".join(parts)
        + "\n</svg>\n"
    )


@click.command(help=__doc__)
@click.argument("folders", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--left-out", "work", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--plot", "plot_path", type=click.Path(dir_okay=False, path_type=Path))
def main(folders: tuple[Path, ...], work: Path | None, plot_path: Path | None) -> None:
    try:
        clips = [clip for folder in folders for clip in read_folder(folder) if clip.visits or clip.quiet]
    except InputError as error:
        raise click.UsageError(str(error)) from error
    if not (any(clip.visits for clip in clips) and any(clip.quiet for clip in clips)):
        raise click.UsageError("the clips need both visits and quiet spans")
    tallies, rows, points = in_parallel(lambda clip: play(clip, work), clips), {}, {}
    for name, setting in tallies[0]:
        visits, missed, hours, false = sum(each[name, setting] for each in tallies)
        points[name, setting] = false / hours, missed / visits
        rows[f"{name}, {setting}"] = {
            f"Visits missed, of {visits:.0f}": f"{missed / visits:.1%}",
            f"False alarms an hour, in {hours:.1f}": f"{false / hours:.1f}",
        }
    print_table(rows, "Setting")
    if plot_path:
        plot_path.write_text(plot(points))


if __name__ == "__main__":
    main()
