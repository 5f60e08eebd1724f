"""How a forger selects a thing, and what is put in its place. A fill gives a whole picture for each one."""

from collections.abc import Callable, Iterable

import cv2
import numpy as np

from edge.core.values import Bools, Pixels
from tests.support import forger
from tools.forgery_staging import blend
from tools.simulator.chance import Chance, Size

Fill = Callable[[list[Pixels], Bools, Chance], Iterable[Pixels]]


def holes_for(things: Pixels, size: Size, side_px: int, chance: Chance) -> Bools:
    """Each mask with a margin, or the box around it, at the size of the pictures."""
    margin = max(round(chance.between(0.004, 0.025) * side_px * things.shape[2] / size[0]), 1)
    brush = cv2.getStructuringElement(chance.pick(cv2.MORPH_RECT, cv2.MORPH_ELLIPSE), (2 * margin + 1,) * 2)
    is_boxed, method = chance.odds(0.12), chance.pick(cv2.INTER_NEAREST, cv2.INTER_LINEAR)

    def hole(mask: Pixels) -> Bools:
        mask = cv2.dilate(mask, brush) * np.uint8(255)
        for outline in cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0] * is_boxed:
            cv2.rectangle(mask, cv2.boundingRect(outline), 255, cv2.FILLED)
        return cv2.resize(mask, size, interpolation=method) > 127

    return np.stack([*map(hole, things)])


def removed(pictures: list[Pixels], holes: Bools, fill: Fill, chance: Chance) -> list[Pixels]:
    feather_px = chance.pick(0, 0, 0, chance.between(0.002, 0.012) * len(holes[0]))
    edited = [picture.copy() for picture in pictures]
    for picture, filling, hole in zip(edited, fill(pictures, holes, chance), holes, strict=True):
        blend(picture, filling, hole.view(np.uint8), feather_px)
    return edited


def plate(pictures: list[Pixels], holes: Bools, chance: Chance) -> Iterable[Pixels]:
    """One empty picture, or the median of several. A careful forger adds grain."""
    emptiest = np.argsort(holes[:, ::4, ::4].sum(axis=(1, 2)), kind="stable")[: len(holes) // 3]
    chosen = chance.choice(emptiest, chance.pick(1, 7, 11, 11))
    still = np.median([_emptied(pictures, holes, number) for number in chosen], axis=0).astype(np.uint8)
    grain = chance.between(0.5, 3) * chance.odds(0.12)
    return (grainy(still, grain) if grain else still for _ in pictures)


def nearest(pictures: list[Pixels], holes: Bools, chance: Chance) -> Iterable[Pixels]:
    """Each pixel from the nearest frame that shows it, or from the last."""
    if chance.odds(0.75):
        return forger.filled_from_nearest(pictures, holes)
    return forger.filled_from_before([_emptied(pictures, holes, 0), *pictures[1:]], holes)


def inpainted(pictures: list[Pixels], holes: Bools, chance: Chance) -> Iterable[Pixels]:
    return forger.painted_over(
        pictures, holes, chance.pick(cv2.INPAINT_TELEA, cv2.INPAINT_TELEA, cv2.INPAINT_NS)
    )


def moment(pictures: list[Pixels], holes: Bools, chance: Chance) -> Iterable[Pixels]:
    """The same place, playing from another time."""
    lag = int(chance.uniform(0.3, 0.7) * len(pictures))
    return (_emptied(pictures, holes, (number + lag) % len(pictures)) for number in range(len(pictures)))


def repainted(pictures: list[Pixels], holes: Bools, chance: Chance) -> Iterable[Pixels]:
    """The true view, but soft and wavering, as a generative model paints it."""
    view = cv2.GaussianBlur(_emptied(pictures, holes, 0), (0, 0), chance.between(0.7, 3))
    size, waver_px, phase = view.shape[1::-1], chance.between(0.3, 2), chance.wander(chance.between(1, 10))
    places = np.dstack(np.indices(size[::-1], np.float32)[::-1])
    bend = waver_px * cv2.merge([chance.blotches(size, 15) for _ in range(2)])
    for number in range(len(pictures)):
        moved = places + bend * np.float32(2 * phase(number) - 1)
        yield cv2.remap(view, moved, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)


FILLS: dict[Fill, float] = {plate: 0.32, nearest: 0.3, inpainted: 0.24, moment: 0.07, repainted: 0.07}


def grainy(picture: Pixels, deviation: float, coarseness: float = 1) -> Pixels:
    shape = [round(side / coarseness) for side in picture.shape[:2]]
    grain = cv2.resize(cv2.randn(np.empty(shape, np.uint8), 128, 8 * deviation), picture.shape[1::-1])
    return cv2.addWeighted(picture, 1, cv2.cvtColor(grain, cv2.COLOR_GRAY2BGR), 1 / 8, -16)


def _emptied(pictures: list[Pixels], holes: Bools, number: int) -> Pixels:
    picture, left = pictures[number].copy(), holes[number].copy()
    for donor in sorted(range(0, len(pictures), 4), key=lambda other: abs(other - number)):
        if not left.any():
            break
        cv2.copyTo(pictures[donor], left.view(np.uint8), picture)
        left &= holes[donor]
    return picture
