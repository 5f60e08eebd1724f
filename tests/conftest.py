import itertools
from contextlib import ExitStack, closing

import pytest
from hypothesis import HealthCheck, settings

import edge  # noqa: F401  (limits numpy's threads, so it comes before numpy)
from tests.support.filing import Cabinet
from tests.support.hub import Hub
from tests.support.mosquitto import Listener, Mosquitto
from tests.support.processes import Running
from tests.support.rig import Rig
from tests.support.rtsp import RtspCamera

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=50,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def state(tmp_path, monkeypatch):
    """Every test has its own state folder, and so never touches the user's."""
    folder = tmp_path / "state"
    monkeypatch.setenv("STATE_DIRECTORY", str(folder))
    return folder


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def mosquitto(tmp_path, cleanup):
    """Not yet started."""
    server = Mosquitto(tmp_path / "mosquitto")
    cleanup.callback(server.stop)
    return server


@pytest.fixture
def broker(mosquitto):
    return mosquitto.start()


@pytest.fixture
def listen(mosquitto, cleanup):
    return lambda **options: cleanup.enter_context(closing(Listener(mosquitto.port, **options)))


@pytest.fixture
def rtsp(cleanup):
    """Not yet started."""
    camera = RtspCamera()
    cleanup.callback(camera.stop)
    return camera


@pytest.fixture
def make_rig(state, cleanup):
    def make(state=state, **options):
        rig = Rig(state, **options)
        cleanup.callback(rig.stop)
        return rig

    return make


@pytest.fixture
def make_cabinet(state, cleanup):
    def make(**recording):
        cabinet = Cabinet(state, **recording)
        cleanup.callback(cabinet.close)
        return cabinet

    return make


@pytest.fixture
def launch(tmp_path, cleanup):
    """Starts `edgewatch` with these arguments. Keywords are environment variables."""
    numbers = itertools.count()

    def start(*arguments, **environment):
        running = Running(tmp_path / f"process-{next(numbers)}.log", arguments, environment)
        cleanup.callback(running.kill)
        return running

    return start


@pytest.fixture
def make_camera(make_rig, mosquitto):
    """A daemon that sends to the test's Mosquitto, with a detector that needs no warming up."""

    def make(mqtt=(), **options):
        return make_rig(simple_detector=True, mqtt={"broker": mosquitto.url, **dict(mqtt)}, **options).idle(6)

    return make


@pytest.fixture
def make_hub(tmp_path, mosquitto, cleanup):
    def make(**options):
        hub = Hub(tmp_path, mosquitto.url, **options)
        cleanup.callback(hub.stop)
        return hub

    return make
