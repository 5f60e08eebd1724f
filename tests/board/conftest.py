import shutil
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from tests.board.camera import InstalledCamera
from tests.board.hub import Hub
from tests.board.image import build_image
from tests.board.machine import Board
from tests.support.mosquitto import Listener, Mosquitto
from tests.support.site import LOGINS, PROJECT, start_guarded

CACHE = PROJECT / ".board"


def pytest_addoption(parser):
    parser.addoption("--clip", type=Path, help="A video to watch in place of the generated scene")
    parser.addoption("--alarms", type=int, default=1, help="How many alarms that video has to raise")
    parser.addoption("--model", type=Path, help="A label model to load in place of the tiny one")
    parser.addoption(
        "--installed", action="store_true", help="Go on with the last run's board, to repeat a test"
    )


@pytest.fixture(scope="module")
def folder(pytestconfig):
    """It outlasts the run, with the board's disk and all logs."""
    path = CACHE / "run"
    if not pytestconfig.getoption("installed"):
        shutil.rmtree(path, ignore_errors=True)
    path.mkdir(parents=True, exist_ok=True)
    return path


@pytest.fixture(scope="module")
def camera(folder):
    with ExitStack() as cleanup:
        broker = Mosquitto(folder / "mosquitto")
        cleanup.callback(broker.stop)
        start_guarded(broker)
        hub = cleanup.enter_context(closing(Hub(folder / "hub", broker)))
        heard = cleanup.enter_context(closing(Listener(broker.port, login=LOGINS["homeassistant"])))
        board = Board(build_image(CACHE), folder, broker.port)
        cleanup.callback(board.cut_power)
        board.power_on()
        yield InstalledCamera(board, heard, hub)
        board.run("sync")
