import numpy as np
import pytest

from edge.detectors.activity.tracks.cues import CUE_NAMES
from edge.detectors.activity.tracks.evidence import NETWORK
from tests.support.watching import Watcher, hall
from tools.weights import SPEAKS_AGAINST, SPEAKS_FOR


def test_no_cue_is_weighed_the_wrong_way_round():
    cues = np.random.default_rng(0).normal(0, 2, (300, 2 * len(CUE_NAMES)))
    for sign, names in ((1, SPEAKS_FOR), (-1, SPEAKS_AGAINST)):
        for name in names:
            more = cues + np.tile(np.arange(len(CUE_NAMES)) == CUE_NAMES.index(name), 2)
            assert (sign * (NETWORK.log_odds(more) - NETWORK.log_odds(cues))).min() > -1e-4, name


@pytest.mark.parametrize("shade", [20, 255])
def test_a_patch_that_appears_and_never_stirs_again_is_no_alarm(shade):
    patched = hall().copy()
    patched[30:90, 70:90] = shade
    assert not Watcher(rate_hz=5).watch(lambda t: patched if t > 5 else hall(), 9).started("activity")
