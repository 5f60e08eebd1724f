"""Checks each copy that `tools.removals` made, with a network that has not seen its camera.

    python -m tools.evaluate_removals COPIES

Run `tools.fit_fills COPIES` first. Each honest copy that is accused is named.
"""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import click
import cv2
import numpy as np

from edge.core.values import Bools
from edge.forensics.check import check_video
from edge.forensics.edits import masks_of
from edge.forensics.outcome import Outcome
from edge.forensics.passive.fills import search
from edge.forensics.passive.fills.network import Marker
from tools.evaluate import print_table
from tools.parallel import in_parallel
from tools.removals.copies import AS_IT_CAME, HONEST, Copy, fitted_copies_in

_QUALITIES = ("fine", "compressed", "half")


class Result(NamedTuple):
    copy: Copy
    is_accused: bool
    pixel_f1: float


def result_of(copy: Copy, folder: Path) -> Result:
    marker = Marker(copy.weights_without(folder).read_bytes())
    with patch.object(search, "fitted_marker", lambda: marker):
        outcome = check_video(Path(copy.video), None, {}, copy.settings())
    holes, is_accused = copy.holes(), outcome.verdict == "forged"
    if copy.quality == AS_IT_CAME:  # some were lengthened or joined, and so have true repeats and cuts
        is_accused = any(edit.kind == "object_removed" for edit in outcome.edits)
    if holes is None and is_accused:
        click.echo(f"accused: {Path(copy.video).name}: {outcome.summary}")
    return Result(copy, is_accused, 0.0 if holes is None else pixel_f1(outcome, holes))


def pixel_f1(outcome: Outcome, holes: Bools) -> float:
    found = np.zeros_like(holes)
    for frame, mask in masks_of(outcome.edits):
        found[frame] = cv2.resize(
            mask.view(np.uint8), holes.shape[:0:-1], interpolation=cv2.INTER_NEAREST_EXACT
        )
    return float(2 * (found & holes).sum() / max(found.sum() + holes.sum(), 1))


def row_of(results: list[Result]) -> dict[str, object]:
    def accused(some: list[Result]) -> str:
        return f"{sum(each.is_accused for each in some)} of {len(some)}"

    found = [each.pixel_f1 for each in results if each.is_accused and each.copy.edit != HONEST]
    return {name: accused([each for each in results if each.copy.quality == name]) for name in _QUALITIES} | {
        "Of those, 720p and 1080p": accused([each for each in results if each.copy.side_px >= 1280]),
        "Pixel F1, where found": f"{np.mean(found):.2f}" if found else "",
    }


@click.command(help=__doc__)
@click.argument("folder", metavar="COPIES", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(folder: Path) -> None:
    copies, rows = fitted_copies_in(folder), defaultdict(list)
    for result in in_parallel(lambda copy: result_of(copy, folder), copies):
        rows[AS_IT_CAME if result.copy.quality == AS_IT_CAME else result.copy.edit].append(result)
        if result.copy.is_real and result.copy.edit != HONEST:
            rows["Of all fills, those of real visitors"].append(result)
    sources = rows.pop(AS_IT_CAME, [])
    print_table({name: row_of(results) for name, results in rows.items()}, "Called forged")
    accused = sum(each.is_accused for each in sources)
    click.echo(f"\nOf {len(sources)} clips as they came, {accused} were accused of a fill.")


if __name__ == "__main__":
    main()
