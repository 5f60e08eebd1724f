"""Fits the network that marks fills, and others that each leave some cameras out.

    python -m tools.fit_fills COPIES [--steps 10000]

COPIES comes from `tools.removals`. The maps are kept in COPIES/maps: delete that after changing what is
measured. The weights go into the package, and those that leave cameras out into COPIES.
"""

from pathlib import Path

import click

from edge.forensics.passive.fills.network import WEIGHTS_FILE
from tools.fit_fills.examples import examples_of, measure
from tools.fit_fills.training import fitted_weights
from tools.parallel import in_parallel
from tools.removals.copies import copies_in


@click.command(help=__doc__)
@click.argument("folder", metavar="COPIES", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--steps", type=click.IntRange(min=10), default=10_000, show_default=True)
@click.option("--out", type=click.Path(dir_okay=False, path_type=Path), default=str(WEIGHTS_FILE))
@click.option("--folds/--no-folds", default=True, help="Also fit the networks that leave cameras out.")
def main(folder: Path, steps: int, out: Path, folds: bool) -> None:
    copies, maps = copies_in(folder), folder / "maps"
    if all(copy.holes() is None for copy in copies):
        raise click.UsageError(f"{folder} holds no forged copies; make them with tools.removals")
    maps.mkdir(exist_ok=True)
    in_parallel(lambda copy: measure(copy, maps), copies)
    examples = [example for copy in copies for example in examples_of(copy, maps)]

    def write(output: Path) -> None:
        kept = [each for each in examples if each.copy.weights_without(folder) != output]
        output.write_bytes(fitted_weights(kept, steps))

    in_parallel(write, [out, *sorted({copy.weights_without(folder) for copy in copies if folds})])


if __name__ == "__main__":
    main()
