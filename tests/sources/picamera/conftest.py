import gc

import pytest

from tests.support.filming import Filming
from tests.support.picamera import SimulatedPi


@pytest.fixture
def pi(monkeypatch):
    monkeypatch.setattr("edge.sources.opening.picamera.tap.STOP_NOTICED_S", 0.01)
    gc.freeze()  # each attempt collects, and need not look through all of pytest
    yield SimulatedPi(monkeypatch)
    gc.unfreeze()


@pytest.fixture
def film(pi):
    """The source, not yet started."""
    made = []
    yield lambda **settings: made.append(Filming(pi, **settings)) or made[-1]
    for filming in made:
        filming.close()
