import re
from pathlib import Path

from tests.support.command import edgewatch
from tests.support.videos import assert_playable


def test_the_demo_ignores_the_lamp_catches_the_walker_and_finds_the_forgery(tmp_path, state):
    result = edgewatch("demo", "--out", tmp_path)
    assert result.returncode == 0, result.stderr
    assert re.search(r"lamp came on.*ALARM.*playable clip.*AUTHENTIC.*FORGED", result.stdout, re.DOTALL)
    assert_playable(Path(re.search(r"/\S+\.mp4", result.stdout)[0]))
    assert not state.exists()
