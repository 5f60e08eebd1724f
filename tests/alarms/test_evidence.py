import numpy as np
import pytest

from edge.detectors.activity.tracks.blobs import find_blobs
from edge.detectors.activity.tracks.cues import CUE_NAMES
from edge.detectors.activity.tracks.evidence import NETWORK
from edge.detectors.activity.tracks.tracker import Tracker
from edge.detectors.activity.tracks.travel import Waypoint
from edge.detectors.shared.picture import block_pixels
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


def test_a_piece_that_breaks_off_starts_with_less_evidence_than_its_whole():
    def places(time_s, *columns):
        blocks = np.zeros((30, 40), bool)
        blocks[10:20, np.r_[columns]] = True
        blank = np.zeros((120, 160), np.uint8)
        return [Waypoint(blob, time_s, blank, blank) for blob in find_blobs(blocks, block_pixels(blocks), 1)]

    tracker = Tracker()
    (whole,) = tracker.update(places(0, np.s_[10:20]), 0, 0.1)
    whole.add_evidence(0.5)
    same, piece = tracker.update(places(0.1, np.s_[10:16], np.s_[18:20]), 0.1, 0.1)
    assert same is whole
    assert 0 < piece.evidence < whole.evidence
