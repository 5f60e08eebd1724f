"""Scores the detectors, alone and together, beside their baselines on labelled footage.

    python -m tools.evaluate FOLDER

FOLDER holds `labels.json` and its clips, or CDnet as published: all of it, a category or one video.
"""

import statistics
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import click
import cv2
import numpy as np
from msgspec.structs import replace

from edge.cli.options import config_option
from edge.config.detection import DetectionSettings
from edge.config.settings import Settings
from edge.core.errors import InputError
from edge.core.values import Bools, Event, Pixels
from edge.detectors.activity.detector import WARM_UP_S
from tools.contenders import GAP_S, Contender, Edgewatch, Histogram, Mog2, PySceneDetect
from tools.labelled_clips import LATE_S, OBJECT, OUTSIDE, LabelledClip, Span, read_folder
from tools.variations import VARIATIONS

CUT_SLACK_FRAMES, TRANSITION_SLACK_FRAMES = 1, 5
TAMPER_LIMIT_S = 10
LINGER_S, LEAD_S = 2, 1  # a moment of a visit is covered by an alarm this long before or after it


@dataclass
class Tally:
    found: int = 0
    false: int = 0
    missed: int = 0

    @property
    def f1(self) -> float:
        return 2 * self.found / max(2 * self.found + self.false + self.missed, 1)

    def add_mask(self, mask: Bools, truth: Pixels) -> None:
        mask = cv2.resize(mask.view(np.uint8), truth.shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT) > 0
        self.found += np.count_nonzero(mask & (truth == OBJECT))
        self.false += np.count_nonzero(mask & (truth < OUTSIDE))
        self.missed += np.count_nonzero(~mask & (truth == OBJECT))

    def add_shots(self, frames: list[int], shots: list[Span]) -> None:
        """Each true boundary takes the first report that is near it; the reports left over are false."""
        unmatched = sorted(frames)
        for first, last in shots:
            slack = CUT_SLACK_FRAMES if first == last else TRANSITION_SLACK_FRAMES
            match = next((frame for frame in unmatched if first - slack <= frame <= last + slack), None)
            if match is None:
                self.missed += 1
            else:
                self.found += 1
                unmatched.remove(match)
        self.false += len(unmatched)


@dataclass
class Record:
    """One contender's results over all the clips."""

    visits: int = 0
    delays_s: list[float] = field(default_factory=list)
    shares_covered: list[float] = field(default_factory=list)  # of each visit
    quiet_spans: list[bool] = field(default_factory=list)  # true if it had an alarm
    false_tampers: int = 0
    faults: list[str] = field(default_factory=list)
    tampers: dict[str, str] = field(default_factory=dict)
    masks: dict[str, Tally] = field(default_factory=lambda: defaultdict(Tally))
    shots: Tally = field(default_factory=Tally)

    def add_events(self, clip: LabelledClip, events: list[Event]) -> None:
        self._add_alarms(clip, [event for event in events if event.kind == "activity"])
        tampers = [event for event in events if event.kind == "tamper"]
        if clip.tamper_frame is None:
            self.false_tampers += len(tampers)
        else:
            self.tampers[clip.name] = _tamper_result(clip, clip.tamper_frame, tampers)
        if clip.shots:
            boundaries = [e for e in events if e.kind in ("cut", "transition")]
            self.shots.add_shots([round(event.start_s * clip.rate_hz) for event in boundaries], clip.shots)

    def _add_alarms(self, clip: LabelledClip, alarms: list[Event]) -> None:
        def within(first_s: float, last_s: float) -> list[Event]:
            return [alarm for alarm in alarms if alarm.raised_s <= last_s and alarm.end_s >= first_s]

        self.visits += len(clip.visits)
        for first_s, last_s in np.array(clip.visits) / clip.rate_hz:
            caught, first_s = within(first_s, last_s), max(first_s, WARM_UP_S)
            self.delays_s += [max(alarm.raised_s - first_s, 0) for alarm in caught[:1]]
            covered = [bool(within(t - LINGER_S, t + LEAD_S)) for t in np.arange(first_s, last_s, 0.1)]
            self.shares_covered += [statistics.mean(covered)] if covered else []
            if not caught or self.delays_s[-1] > LATE_S:
                fault = f"{self.delays_s[-1]:.1f} s late" if caught else "missed"
                self.faults.append(f"{clip.name} at {first_s:.0f} s: {fault}")
        for first_s, last_s in np.array(clip.quiet) / clip.rate_hz:
            self.quiet_spans.append(bool(false := within(first_s, last_s)))
            self.faults += [
                f"{clip.name} at {max(e.raised_s, first_s):.0f} s: false alarm" for e in false[:1]
            ]


def _tamper_result(clip: LabelledClip, frame: int, tampers: list[Event]) -> str:
    if not tampers:
        return "missed"
    delay_s, reason = tampers[0].raised_s - frame / clip.rate_hz, tampers[0].reason
    right = 0 <= delay_s <= TAMPER_LIMIT_S and reason in clip.tamper_reasons
    return f"{reason} after {delay_s:.1f} s" + ("" if right else " (wrong)")


def contenders_for(clip: LabelledClip, settings: DetectionSettings) -> dict[str, Contender]:
    def only(*detectors: str) -> Edgewatch:
        return Edgewatch(replace(settings, detectors=detectors), every_frame=bool(clip.shots))

    if clip.shots:
        ours = {"cut + scene": only("cut", "scene"), "cut": only("cut"), "scene": only("scene")}
        peer = {"PySceneDetect": PySceneDetect(clip.rate_hz)} if PySceneDetect.installed else {}
        return {**ours, **peer, "histogram": Histogram()}
    if clip.visits or clip.quiet or clip.true_mask:
        ours = {"all": Edgewatch(settings), "motion": only("motion"), "codebook": only("codebook")}
        return {**ours, "MOG2": Mog2(settings.min_object_size)}
    return {} if clip.tamper_frame is None else {"all": Edgewatch(settings)}


def play(clip: LabelledClip, contenders: dict[str, Contender], records: dict[str, Record]) -> None:
    for frame in clip.frames():
        truth = clip.true_mask(frame.index) if clip.true_mask else None
        for name, contender in contenders.items():
            contender.see(frame)
            if truth is not None:
                records[name].masks[clip.name].add_mask(contender.mask(), truth)
    for name, contender in contenders.items():
        records[name].add_events(clip, contender.events())


def print_table(rows: dict[str, dict[str, object]], corner: str) -> None:
    """As Markdown."""
    if rows:
        columns = list(next(iter(rows.values())))
        click.echo(f"\n| {corner} | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
        for name, row in rows.items():
            click.echo(f"| {name} | {' | '.join(str(row[column]) for column in columns)} |")


def report(records: dict[str, Record]) -> None:
    alarms, masks, shots = {}, {}, {}
    for name, record in records.items():
        if record.visits or record.quiet_spans:
            alarms[name] = {
                "Visits caught": f"{len(record.delays_s)} of {record.visits}",
                "Late": sum(delay_s > LATE_S for delay_s in record.delays_s),
                "Covered": f"{statistics.mean(record.shares_covered):.0%}" if record.shares_covered else "",
                "Quiet spans with an alarm": f"{sum(record.quiet_spans)} of {len(record.quiet_spans)}",
                "Median delay": f"{statistics.median(record.delays_s):.2f} s" if record.delays_s else "",
                "False tampers": record.false_tampers,
            }
        if scores := {clip: tally.f1 for clip, tally in record.masks.items()}:
            scores["Mean"] = statistics.mean(scores.values())
            masks[name] = {clip: f"{f1:.2f}" for clip, f1 in scores.items()}
        if (tally := record.shots).found + tally.missed:
            shots[name] = {
                "Found": tally.found,
                "False": tally.false,
                "Missed": tally.missed,
                "F1": f"{tally.f1:.2f}",
            }
    print_table(alarms, "Alarms")
    print_table(masks, "Pixel F1")
    print_table({name: record.tampers for name, record in records.items() if record.tampers}, "Tampering")
    print_table(shots, "Shots")
    for name, record in records.items():
        for fault in record.faults:
            click.echo(f"{name}: {fault}", err=True)


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--cdnet-fps", type=click.FloatRange(min=0.01), default=30.0, help="CDnet states no frame rate."
)
@click.option("--varied", is_flag=True, help="Also mirror, rescale and slow each clip, and begin it later.")
@config_option
def main(folder: Path, cdnet_fps: float, varied: bool, settings: Settings) -> None:
    records: dict[str, Record] = defaultdict(Record)
    detection = replace(settings.detection, gap_s=GAP_S)
    try:
        for clip in read_folder(folder, cdnet_fps):
            if contenders := contenders_for(clip, detection):
                click.echo(clip.name, err=True)
                play(clip, contenders, records)
            for name, vary in VARIATIONS.items() if varied and (clip.visits or clip.quiet) else ():
                play(vary(clip), {f"all, {name}": Edgewatch(detection)}, records)
    except InputError as error:
        raise click.UsageError(str(error)) from error
    report(records)
    if "histogram" in records and not PySceneDetect.installed:
        click.echo("PySceneDetect was left out: pip install -e '.[tools]'", err=True)


if __name__ == "__main__":
    main()
