"""Random chains of the changes that honest people make to a video."""

from dataclasses import dataclass, field

import cv2
import numpy as np

from tests.support.forger import Saving, save

WHITE = (255, 255, 255)


@dataclass
class Chain:
    """Does the same to any list of pictures."""

    seed: int
    steps: list = field(init=False)

    def __post_init__(self):
        rng = np.random.default_rng(self.seed)
        chosen = rng.choice(len(CHANGES), rng.integers(2, 6), replace=False)
        self.steps = [CHANGES[number] for number in sorted(chosen)]

    def __str__(self):
        return f"seed {self.seed}: {', '.join(step.__name__ for step in self.steps)}"

    def save(self, path, pictures, rate_hz):
        rng = np.random.default_rng([self.seed, 1])
        for step in self.steps:
            pictures = step(pictures, rate_hz, rng)
        rate = (None, None, 15, 25)[rng.integers(4)]
        saving = Saving(int(rng.integers(20, 31)), rng.choice([1, 1, 0.67]), rate, preset="superfast")
        return save(path, pictures, rate_hz, saving)


def trimmed(pictures, rate_hz, rng):
    start, end = (rng.uniform(0, 0.3, 2) * len(pictures)).astype(int)
    return pictures[start : len(pictures) - end]


def retimed(pictures, rate_hz, rng):
    return [pictures[int(place)] for place in np.arange(0, len(pictures), rng.choice([0.7, 1.3, 1.5, 2]))]


def cropped(pictures, rate_hz, rng):
    left, top, right, bottom = (rng.uniform(0, 0.15, 4) * (pictures[0].shape[1::-1] * 2)).astype(int) + 1
    return [picture[top:-bottom, left:-right] for picture in pictures]


def mirrored(pictures, rate_hz, rng):
    return [cv2.flip(picture, 1) for picture in pictures]


def turned(pictures, rate_hz, rng):
    way = int(rng.integers(3))
    return [cv2.rotate(picture, way) for picture in pictures]


def toned(pictures, rate_hz, rng):
    knots = np.array([0, 64, 150, 255]) + rng.uniform([0, -25, -25, -30], [25, 45, 40, 30])
    curve = np.interp(np.arange(256), [0, 64, 150, 255], knots).clip(0, 255).astype(np.uint8)
    return [cv2.LUT(picture, curve) for picture in pictures]


def barred(pictures, rate_hz, rng):
    down, across = rng.permutation([0, int(rng.uniform(0.05, 0.2) * len(pictures[0]))]).tolist()
    return [cv2.copyMakeBorder(each, down, down, across, across, cv2.BORDER_CONSTANT) for each in pictures]


def watermarked(pictures, rate_hz, rng):
    height, width = pictures[0].shape[:2]
    place = (int(rng.uniform(0, 0.6) * width), int(rng.uniform(0.1, 0.95) * height))

    def marked(picture):
        text = cv2.putText(picture.copy(), "NEWS 24", place, 0, width / 450, WHITE, width // 160 + 1)
        return cv2.addWeighted(picture, 0.5, text, 0.5, 0)

    return list(map(marked, pictures))


def held(pictures, rate_hz, rng):
    start, end = (rng.uniform(0, 1.2, 2) * rate_hz).astype(int)
    return pictures[:1] * start + pictures + pictures[-1:] * end


CHANGES = (trimmed, retimed, cropped, mirrored, turned, toned, watermarked, barred, held)
