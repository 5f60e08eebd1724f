"""Scenes with few and small frames, since the board is a hundred times slower than its host."""

from pathlib import Path

import numpy as np

from edge.demo.scene import filmed, hallway, with_walker, write_video

_RATE_HZ, _CROSSING_S = 5, 4


def film(
    path: Path, length_s: int, walker_in_s: float = np.inf, size_px: tuple[int, int] = (192, 144)
) -> Path:
    view, rng = hallway(*size_px), np.random.default_rng(0)
    shares = (np.arange(length_s * _RATE_HZ) / _RATE_HZ - walker_in_s) / _CROSSING_S
    views = (with_walker(view, 1.16 * share - 0.08) if 0 <= share <= 1 else view for share in shares)
    return write_video(path, (filmed(each, rng) for each in views), _RATE_HZ, crf=23)
