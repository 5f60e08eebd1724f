import pytest
from hypothesis import settings

import edge  # noqa: F401  (limits numpy's threads, so it comes before numpy)

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def state(tmp_path, monkeypatch):
    """Every test has its own state folder, and so never touches the user's."""
    folder = tmp_path / "state"
    monkeypatch.setenv("STATE_DIRECTORY", str(folder))
    return folder
