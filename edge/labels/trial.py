"""Tries a model before it is believed. That is done in a child process, as a damaged one can crash OpenCV."""

import stat
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from edge.core.errors import InputError
from edge.labels.boxes import likeness
from edge.labels.figure import FIGURE, drawn_person
from edge.labels.net import Net

MAX_MODEL_BYTES = 40 << 20
PATIENCE_S = 120
# A crop needs no more than the first, at 0.4 of the work. Some exports take only the size they were made for.
INPUT_SIDES_PX = (256, 416)
_BELIEVED_SCORE = 0.3


def load_net(path: Path, on_progress: Callable[[], None] = lambda: None) -> Net:
    """Raises InputError, which says what is wrong with the model."""
    try:
        facts = path.stat()
        if not stat.S_ISREG(facts.st_mode) or facts.st_size > MAX_MODEL_BYTES:
            raise InputError(f"not a file of at most {MAX_MODEL_BYTES >> 20} MB")
        path.open("rb").close()  # for the true cause, if it may not be read
        return Net(path, _try_in_child(path, on_progress))
    except (InputError, OSError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"nothing is labelled, as labels.model cannot be used: {path}: {cause}") from None


def _try_in_child(path: Path, on_progress: Callable[[], None]) -> int:
    command = [sys.executable, "-P", "-m", __name__, str(path)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as child:
        for _ in range(PATIENCE_S):
            with suppress(subprocess.TimeoutExpired):
                answer = child.communicate(timeout=1)[0].strip().rpartition("\n")[2]
                break
            on_progress()
        else:
            child.kill()
            raise InputError(f"it gave no answer in {PATIENCE_S} s")
    if not answer.isdigit():
        raise InputError(answer if child.returncode == 0 else "it crashes OpenCV, so it is probably damaged")
    return int(answer)


def proven_side_px(path: Path) -> int:
    """The smallest input on which the model works."""
    for side_px in INPUT_SIDES_PX[:-1]:
        with suppress(InputError):
            _prove(Net(path, side_px))
            return side_px
    _prove(Net(path, INPUT_SIDES_PX[-1]))
    return INPUT_SIDES_PX[-1]


def _prove(net: Net) -> None:
    """Exports that expect normalised colours, or that decode their own boxes, run without an error."""
    person = drawn_person()
    in_person, in_blank = (
        [found for found in net.detect(picture) if found.score > _BELIEVED_SCORE]
        for picture in (person, np.full_like(person, 128))
    )
    is_seen = any(found.label == "person" and likeness(found.box, FIGURE) > 0.5 for found in in_person)
    sees_more = in_blank or any(likeness(found.box, FIGURE) == 0 for found in in_person)
    if not is_seen or sees_more:
        raise InputError(
            "it gives nonsense for a test picture; it must take BGR of 0 to 255, and give raw boxes"
        )


if __name__ == "__main__":
    try:
        print(proven_side_px(Path(sys.argv[1])))
    except InputError as error:
        print(error)
