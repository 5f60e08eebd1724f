import pytest

from edge.detectors.activity.tracks.cues import Cues
from edge.detectors.activity.tracks.evidence import fastest_gain_per_s

NOTHING = Cues(*[0.0] * len(Cues._fields))


@pytest.mark.parametrize(
    ("cues", "gains"),
    [
        ({}, True),
        ({"clutter": 2.5}, False),
        ({"clutter": 2.5, "travel": 1}, True),
        ({"clutter": 2.5, "bulk": 1}, True),
    ],
    ids=["in a quiet place", "a clock's digit", "passing the clock", "large, before the clock"],
)
def test_what_may_gain_evidence(cues, gains):
    assert (fastest_gain_per_s(NOTHING._replace(**cues), knows_clutter=True) > 0) == gains
