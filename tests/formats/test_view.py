"""The Pi camera's view, as the state folder remembers it."""

import shutil
import zipfile
from pathlib import Path

import pytest

from edge.archive.index import INDEX_NAME
from edge.daemon.view import VIEW_FILE, View
from edge.doctor.view import examine_view
from tests.support.rig import settings_from

HERE = Path(__file__).parent
ZONES = {"zones": [{"name": "Path", "points": [[0, 0], [1, 0], [1, 1]]}]}


@pytest.fixture
def start(state):
    """Returns the view that a daemon started with these settings has."""
    state.mkdir()

    def start(**groups):
        view = View(settings_from(**groups), state)
        view.remember()
        (state / INDEX_NAME).touch()
        return view.source.view

    return start


def test_version_1_opens(start, state):
    shutil.copy(HERE / "view-1.json", state / VIEW_FILE)
    assert start(detection=ZONES) == "full"


def test_a_new_camera_has_the_whole_width_and_keeps_it_once_it_has_zones(start, caplog):
    assert [start(), start(detection=ZONES)] == ["full", "full"]
    assert not caplog.text


def test_a_camera_of_the_first_release_keeps_its_view_and_is_told_until_it_chooses(start, state, caplog):
    with zipfile.ZipFile(HERE / "version-1.zip") as stored:
        index = next(name for name in stored.namelist() if name.endswith(INDEX_NAME))
        (state / INDEX_NAME).write_bytes(stored.read(index))
    assert "source.view" in next(examine_view(View(settings_from(), state))).mend
    assert [start(), start()] == ["cropped", "cropped"]
    assert caplog.text.count("source.view") == 2
    assert [start(source={"view": "cropped"}), start(source={"view": "full"}), start()] == [
        "cropped",
        "full",
        "full",
    ]
    assert caplog.text.count("source.view") == 2


def test_zones_that_were_copied_to_a_new_card_keep_their_view(start):
    assert start(detection=ZONES) == "cropped"


def test_other_cameras_have_no_view_to_remember(start, state):
    assert start(source={"url": "/dev/video0", "view": "full"})
    assert not (state / VIEW_FILE).exists()
