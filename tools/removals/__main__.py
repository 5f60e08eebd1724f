"""Makes honest and forged copies of takes over the views of labelled footage.

    python -m tools.removals OUT FOLDER ... [--takes 24] [--seed 0]

They are for `tools.fit_fills`. Each clip is listed too, as it is. Takes that OUT already holds are kept.
"""

import re
import zlib
from functools import cache
from pathlib import Path

import click

from edge.core.errors import InputError
from tools.labelled_clips import LabelledClip, read_folder
from tools.parallel import in_parallel
from tools.removals.copies import AS_IT_CAME, HONEST, Copy, write_list
from tools.removals.takes import save_take
from tools.removals.views import Footage
from tools.simulator.chance import Chance
from tools.simulator.figures import cut_outs

_DRAWN_VIEWS = 2


@click.command(help=__doc__)
@click.argument("out", type=click.Path(file_okay=False, path_type=Path))
@click.argument("folders", nargs=-1, type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--takes", type=click.IntRange(min=1), default=24, show_default=True, help="Of each clip.")
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)
def main(out: Path, folders: tuple[Path, ...], takes: int, seed: int) -> None:
    try:
        clips = [clip for folder in folders for clip in read_folder(folder) if not clip.shots]
        figures = [poses for clip in clips for poses in cut_outs(clip)]
    except InputError as error:
        raise click.UsageError(str(error)) from error
    out.mkdir(parents=True, exist_ok=True)

    def film(clip: LabelledClip | None, name: str) -> None:
        footage = cache(lambda: clip and Footage(clip))
        for number in range(takes):
            if not (listing := out / f"{name}-{number}.json").exists():
                chance = Chance(seed, zlib.crc32(name.encode()), number)
                write_list(listing, save_take(listing.with_suffix(""), chance, footage(), figures))

    sources = [(clip.video.resolve(), clip.camera) for clip in clips if clip.video]
    write_list(
        out / "sources.json", (Copy(str(video), camera, HONEST, AS_IT_CAME) for video, camera in sources)
    )
    jobs = [(clip, re.sub(r"\W", "_", clip.name)) for clip in clips]
    in_parallel(lambda job: film(*job), jobs + [(None, f"drawn{number}") for number in range(_DRAWN_VIEWS)])


if __name__ == "__main__":
    main()
