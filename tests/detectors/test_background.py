"""A large plain thing must pass neither for a change of light, nor into the background."""

import numpy as np
import pytest

from edge.demo.scene import filmed
from edge.detectors.activity.background.model import Background
from edge.detectors.shared.picture import Picture
from edge.sources.frames import frame_from_bgr
from tests.support.watching import hall

VAN = np.s_[48:, 80:]
NOWHERE = np.zeros((30, 40), bool)


def with_black_van(view):
    picture = view.copy()
    picture[VAN] = 12
    return picture


def picture_of(view, time_s):
    return Picture(frame_from_bgr(filmed(view, np.random.default_rng(int(10 * time_s)), 5), 0, time_s), None)


def learned(view):
    background = Background(picture_of(view, 0))
    for time_s in np.arange(0.5, 8, 0.5):
        background.learn(background.compare(picture_of(view, time_s), 0.5, NOWHERE), NOWHERE, NOWHERE, False)
    return background


def test_a_black_van_in_a_noisy_view_is_not_taken_for_darkness():
    view = hall() * np.float32(1 + 0.15 * np.random.default_rng(0).normal(size=(120, 160, 1)))
    followed = NOWHERE.copy()
    followed[12:, 20:] = True
    residual = learned(view).compare(picture_of(with_black_van(view), 8), 0.1, followed)
    assert residual.light.gain.min() > 0.8


@pytest.mark.parametrize(
    ("later_s", "exposure", "has_ghost"), [(1, 1, False), (1, 1.3, False), (20, 1, True)]
)
def test_a_van_that_was_taken_as_background_leaves_no_ghost_if_it_soon_goes(later_s, exposure, has_ghost):
    background = learned(hall())
    background.retake(background.compare(picture_of(with_black_van(hall()), 8), 0.1, NOWHERE))
    residual = background.compare(picture_of(hall() * exposure, 8 + later_s), 0.1, NOWHERE)
    assert (np.mean(residual.surprise > 3) > 0.01) == has_ghost


def test_new_light_that_stays_is_kept_as_background():
    background, lit = learned(hall()), hall().copy()
    lit[VAN] *= 0.4
    background.retake(background.compare(picture_of(lit, 8), 0.1, NOWHERE))
    assert np.mean(background.compare(picture_of(lit, 9), 0.1, NOWHERE).surprise > 3) < 0.01
