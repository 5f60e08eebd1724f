import pytest

from tests.support.evidence import RATE_HZ, checked, seal_for, take
from tests.support.forger import Saving, save


@pytest.fixture(scope="session")
def original(tmp_path_factory):
    return save(tmp_path_factory.mktemp("sealed") / "original.mp4", take().pictures, RATE_HZ, Saving(crf=18))


@pytest.fixture
def check_copy(original, tmp_path):
    def check(pictures, saving=None, rate_hz=RATE_HZ, **sealing):
        seal = seal_for(original, tmp_path / "seal", **sealing)
        return checked(save(tmp_path / "copy.mp4", pictures, rate_hz, saving or Saving(crf=25)), seal)

    return check
