"""Writes the folder of masks that `--masks` asks for."""

from pathlib import Path

import cv2
import numpy as np

from edge.core.values import Bools


def write_mask(folder: Path, frames: range, mask: Bools) -> None:
    """Save one mask for each of these source frames. An empty mask is left out."""
    if not mask.any():
        return
    png = cv2.imencode(".png", (mask > 0).astype(np.uint8) * 255)[1].tobytes()
    for index in frames:
        (folder / f"{index:06}.png").write_bytes(png)


def clear_masks(folder: Path) -> None:
    """Make the folder, and drop an earlier run's masks, which would stand in for the empty ones."""
    folder.mkdir(parents=True, exist_ok=True)
    for stale in folder.glob("[0-9]" * 6 + ".png"):
        stale.unlink()
