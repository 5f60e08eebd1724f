"""Shows what a trail's strength is worth on cameras that the network has not seen.

    python -m tools.calibrate_fills COPIES

Run `tools.fit_fills COPIES` first. This gives the two constants of `edge/forensics/passive/fills/search.py`,
and what each threshold of `verdict.py` would find and wrongly accuse.
"""

import math
from pathlib import Path

import click
import numpy as np

from edge.forensics.passive.fills.network import Marker
from edge.forensics.passive.fills.search import lasting_trails
from tools.evaluate import print_table
from tools.fit_fills.examples import examples_of
from tools.forgery_networks import calibration
from tools.parallel import in_parallel
from tools.removals.copies import HONEST, Copy, fitted_copies_in

_STRENGTHS = (1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4)
_LEAST_OVERLAP = 0.2  # of a trail with the fill, for it to be that fill's


def strength_of(copy: Copy, folder: Path) -> float:
    """Of its strongest trail. In a forged copy, only those on the fill count."""
    marker = Marker(copy.weights_without(folder).read_bytes())
    strengths = (
        trail.strength
        for each in examples_of(copy, folder / "maps")
        for trail in lasting_trails(each.maps, marker, copy.settings(), each.rate_hz)
        if copy.edit == HONEST or np.mean(each.truth[trail.pictures][trail.masks] > 0) > _LEAST_OVERLAP
    )
    return max(strengths, default=0.0)


@click.command(help=__doc__)
@click.argument("folder", metavar="COPIES", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(folder: Path) -> None:
    copies = fitted_copies_in(folder)
    strengths = np.array(in_parallel(lambda copy: strength_of(copy, folder), copies))
    is_forged = np.array([copy.edit != HONEST for copy in copies])
    slope, offset = calibration(np.log(strengths[strengths > 0]), is_forged[strengths > 0])
    click.echo(f"Even odds at a strength of {math.exp(-offset / slope):.2f}, and a slope of {slope:.2f}.")
    rows: dict[str, dict[str, object]] = {
        str(least): {
            "Probability": f"{1 / (1 + math.exp(-offset) / least**slope):.3f}",
            "Fills found": f"{np.sum(strengths[is_forged] >= least)} of {is_forged.sum()}",
            "Honest accused": f"{np.sum(strengths[~is_forged] >= least)} of {np.sum(~is_forged)}",
        }
        for least in _STRENGTHS
    }
    print_table(rows, "Strength")


if __name__ == "__main__":
    main()
