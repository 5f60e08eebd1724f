"""A seal's summary means the same to every later release.

summary-1.seal has two samples at level 100. In the second, one part has risen to 180 and the next has fallen
to 60. Never make it again.
"""

from pathlib import Path

import numpy as np

from edge.seal.format import load_seal
from edge.seal.summary import movements_in, view_in


def test_its_view_and_its_movement_are_read():
    summary = load_seal(Path(__file__).with_name("summary-1.seal")).packed.summary
    (movement,), _ = movements_in([summary])
    assert view_in(summary)[17:21].tolist() == [100, 140, 80, 100]
    assert (np.flatnonzero(movement).tolist(), movement[18:20].tolist()) == ([18, 19], [49, -25])
