import pytest

from edge.seal.format import read_seal
from edge.system.files import lock_state, sha256_of
from tests.support.command import assert_refused, edgewatch
from tests.support.evidence import RATE_HZ, take
from tests.support.forger import save


@pytest.fixture
def video(tmp_path):
    return save(tmp_path / "clip.mp4", take().pictures[:40], RATE_HZ)


def test_it_seals_while_a_daemon_holds_the_state(video, tmp_path, state):
    (tmp_path / "settings.yaml").write_text("name: porch")
    with lock_state(state):
        result = edgewatch("seal", video, "--out", tmp_path / "kept", "--config", tmp_path / "settings.yaml")
    assert result.returncode == 0, result.stderr
    claim = read_seal((tmp_path / "kept").read_bytes()).claim
    assert (claim.camera, claim.duration_s, claim.rate_hz, claim.previous) == ("porch", 2, RATE_HZ, None)
    assert (claim.video_sha256, claim.second_stream) == (sha256_of(video), False)


def test_it_never_overwrites_the_video(video):
    before = video.read_bytes()
    assert_refused(edgewatch("seal", video, "--out", video), "overwrite")
    assert video.read_bytes() == before


def test_a_broken_video_gets_no_seal(video):
    video.write_bytes(video.read_bytes()[:3000])
    assert_refused(edgewatch("seal", video), "clip.mp4")
    assert not video.with_suffix(".seal").exists()
