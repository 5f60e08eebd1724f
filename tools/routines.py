"""Shows what the codebook adds to `motion`: routine things fall silent, and a person before them does not.

    python -m tools.routines [TRAFFIC_VIDEO]

The things are generated, and start to move after the warm-up. A video of traffic is taught and then scanned:
whole, and with its last two fifths left out of the lesson.
"""

import math
from collections.abc import Callable
from pathlib import Path

import click

from edge.alarms.pipeline import Pipeline
from edge.config.detection import DetectionSettings
from edge.core.errors import InputError
from edge.core.values import Frame
from edge.sources.video_file import VideoFile
from tests.support.routines import ROUTINES
from tests.support.watching import Watcher, crossed, hall
from tools.evaluate import print_table

CONTENDERS = {"all": ("motion", "codebook"), "motion": ("motion",)}
ONSET_S, WATCHED_S, TAUGHT_SHARE = 5, 85, 0.6


def unaided(routine: Callable, detectors: tuple[str, ...]) -> str:
    def scene(time_s: float):
        return crossed(routine(hall(), max(time_s - ONSET_S, 0)), time_s, WATCHED_S, height=0.45, feet_y=0.7)

    watcher = Watcher(detectors=detectors).watch(scene, WATCHED_S)
    ends_s = [event.end_s for event in watcher.ended("activity")]
    if len(ends_s) < len(watcher.started("activity")) or max(ends_s, default=0) > WATCHED_S - 10:
        return "never silent"
    person = "alarms" if watcher.watch(scene, WATCHED_S + 2.8).step.boxes else "is MISSED"
    return f"silent after {max(ends_s, default=ONSET_S) - ONSET_S:.0f} s; a person {person}"


def after_lesson(frames: list[Frame], taught_share: float, detectors: tuple[str, ...]) -> str:
    settings, taught = DetectionSettings(detectors=detectors), round(taught_share * len(frames))
    pupil, scanner = Pipeline(settings), Pipeline(settings)
    pupil.teach(math.inf)
    for frame in frames[:taught]:
        pupil.process(frame)
    scanner.restore_model(pupil.export_model())
    alarms = [bool(scanner.process(frame).tracks) for frame in frames][taught % len(frames) :]
    return f"alarms {sum(alarms) / len(alarms):.0%} of the time"


@click.command(help=__doc__)
@click.argument("video", required=False, type=click.Path(exists=True, dir_okay=False, path_type=Path))
def main(video: Path | None) -> None:
    rows = {each.__name__: {name: unaided(each, on) for name, on in CONTENDERS.items()} for each in ROUTINES}
    if video:
        try:
            with VideoFile(video) as source:
                frames = list(source.frames(DetectionSettings().rate_hz))
        except InputError as error:
            raise click.UsageError(str(error)) from error
        for row, share in (("taught traffic", 1.0), ("later traffic", TAUGHT_SHARE)):
            rows[row] = {name: after_lesson(frames, share, on) for name, on in CONTENDERS.items()}
    print_table(rows, "Routine")


if __name__ == "__main__":
    main()
