"""Films simulated takes over the views of labelled footage, into a folder that is labelled in turn.

python -m tools.simulator OUT FOLDER ... [--hours 10] [--seconds 180] [--seed 0]
"""

import json
from pathlib import Path

import click

from edge.core.errors import InputError
from tools.labelled_clips import read_folder
from tools.parallel import in_parallel
from tools.simulator.chance import LONGEST_TAKE_S
from tools.simulator.figures import cut_outs
from tools.simulator.stages import Stage
from tools.simulator.takes import save_take

_TAKES_A_SEED = 1_000_000


@click.command(help=__doc__)
@click.argument("out", type=click.Path(file_okay=False, path_type=Path))
@click.argument("folders", nargs=-1, type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--hours", type=click.FloatRange(0.01, 1000), default=10.0, help="Roughly.", show_default=True)
@click.option("--seconds", type=click.FloatRange(15, LONGEST_TAKE_S), default=180.0, help="Of each take.")
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)
def main(out: Path, folders: tuple[Path, ...], hours: float, seconds: float, seed: int) -> None:
    try:
        clips = [clip for folder in folders for clip in read_folder(folder) if not clip.shots]
        stages = [*in_parallel(Stage.of, clips), *map(Stage.drawn, range(3))]
        figures = [poses for clip in clips for poses in cut_outs(clip)]
    except InputError as error:
        raise click.UsageError(str(error)) from error
    names = [clip.name.replace("/", "-") for clip in clips] + ["hallway"] * 3
    out.mkdir(parents=True, exist_ok=True)

    def film(number: int) -> tuple[str, dict]:
        name, stage = f"{names[number % len(stages)]}-{number}", stages[number % len(stages)]
        return name, save_take(out / f"{name}.mp4", number, seconds, stage, figures)

    numbers = range(seed * _TAKES_A_SEED, seed * _TAKES_A_SEED + round(hours * 3600 / seconds))
    (out / "labels.json").write_text(json.dumps(dict(in_parallel(film, numbers))))


if __name__ == "__main__":
    main()
