"""The lists of the copies in a folder, and the truth about each."""

import json
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

from edge.config.forensics import ForensicsSettings
from edge.core.values import Bools

HONEST, AS_IT_CAME = "honest", "as it came"
_FOLDS = 2


class Copy(NamedTuple):
    video: str  # its path, from the folder
    camera: str
    edit: str  # the name of the fill, or HONEST
    quality: str
    side_px: int = 0  # the longer side of the picture as it was filmed
    share: float = 1.0  # of that side, which the copy shows
    is_real: bool = False  # whether what was removed is a real visitor

    def holes(self) -> Bools | None:
        """A small mask for each frame."""
        if self.edit == HONEST:
            return None
        return np.load(Path(self.video).with_suffix("").with_suffix(".npz"))["holes"]

    def settings(self) -> ForensicsSettings:
        """With blocks of the size that the whole picture would have."""
        return ForensicsSettings(block_size=ForensicsSettings().block_size / self.share)

    def weights_without(self, folder: Path) -> Path:
        """The file of a network that has not seen this camera."""
        return folder / f"without-{zlib.crc32(self.camera.encode()) % _FOLDS}.onnx"


def write_list(path: Path, copies: Iterable[Copy]) -> None:
    path.write_text(json.dumps([copy._asdict() for copy in copies]))


def copies_in(folder: Path) -> list[Copy]:
    listed = (facts for path in sorted(folder.glob("*.json")) for facts in json.loads(path.read_text()))
    return [Copy(**facts | {"video": str(folder / facts["video"])}) for facts in listed]


def fitted_copies_in(folder: Path) -> list[Copy]:
    """Each has a network that has not seen its camera."""
    copies = copies_in(folder)
    if not copies or not all(copy.weights_without(folder).exists() for copy in copies):
        raise click.UsageError(
            f"{folder} needs copies from tools.removals, and networks from tools.fit_fills"
        )
    return copies
