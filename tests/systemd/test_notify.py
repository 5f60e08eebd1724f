"""Real processes under a stand-in for systemd, which speaks its protocol on a real socket."""

import os
import signal
import socket
import subprocess
import threading
import time
import uuid
from contextlib import closing

import pytest

from edge.config.settings import Settings
from edge.config.source import SourceSettings
from edge.daemon.service import Service
from edge.system.systemd import notify
from edge.system.workers import Worker
from edge.web.listener import Listener
from edge.web.server import WebServer
from tests.support.command import EDGEWATCH
from tests.support.rig import RATE_HZ, WARM_UP_S, empty_pictures, settings_from, walker_pictures
from tests.support.supervisor import Supervisor
from tests.support.videos import assert_playable, encode
from tests.support.waiting import until


@pytest.fixture
def systemd(cleanup, monkeypatch):
    supervisor = cleanup.enter_context(closing(Supervisor(f"@edgewatch-test-{uuid.uuid4()}")))
    monkeypatch.setenv("NOTIFY_SOCKET", supervisor.address)
    return supervisor


@pytest.fixture(autouse=True)
def own_thread_hook(monkeypatch):
    """A service that runs in the test's process replaces pytest's."""
    monkeypatch.setattr(threading, "excepthook", threading.excepthook)


@pytest.fixture
def hallway(tmp_path):
    return encode(tmp_path / "hallway.mp4", empty_pictures())


def reload(daemon, systemd):
    """Returns the status line that the reload ends with."""
    sent_us = time.monotonic_ns() // 1000
    daemon.process.send_signal(signal.SIGHUP)
    assert sent_us <= int(systemd.next_with("RELOADING")["MONOTONIC_USEC"]) <= time.monotonic_ns() // 1000
    return systemd.next_with("READY")["STATUS"]


def test_a_socket_with_a_path_is_reached_and_text_cannot_forge_a_field(tmp_path, monkeypatch):
    with closing(Supervisor(tmp_path / "n")) as supervisor:
        monkeypatch.setenv("NOTIFY_SOCKET", supervisor.address)
        notify(STATUS="Café\nSTOPPING=1")
        assert supervisor.unread() == [{"STATUS": "Café STOPPING=1"}]
    notify(READY=1)  # nobody listens any more, which is no reason to fail


def test_reloads_that_are_live_that_restart_the_parts_and_that_are_refused(
    systemd, launch, broker, listen, hallway, tmp_path, cleanup
):
    heard, config = listen(), tmp_path / "door.yaml"
    base = f"name: door\nsource: {{url: {hallway}, loop: yes}}\nmqtt: {{broker: '{broker.url}'}}\n"
    config.write_text(base)
    daemon = launch("run", "--config", config)
    assert until(systemd.unread, 60)[0] == {"READY": "1"}
    systemd.next_with("WATCHDOG", "1")
    until(lambda: heard.last("status") == b"online")

    base += "detection: {zones: [{name: Path, points: [[0, 0], [1, 0], [1, 1]]}]}\n"
    config.write_text(base)
    assert "refused" not in reload(daemon, systemd)
    until(lambda: heard.last("zone/Path"))
    assert heard.payloads("status") == [b"online"]

    for bad, cause in {
        "recording: {keep_days: soon}": "line 5: recording.keep_days must be a number",
        "web: {enabled: yes, host: 0.0.0.0}": "needs a password",
    }.items():
        config.write_text(base.replace("door", "garden") + bad)
        status = reload(daemon, systemd)
        assert "refused, so the old ones stay" in status
        assert cause in status
    assert heard.payloads("status") == [b"online"]

    taken = cleanup.enter_context(socket.create_server(("127.0.0.1", 0)))
    config.write_text(
        base.replace("door", "garden") + f"web: {{enabled: yes, port: {taken.getsockname()[1]}}}"
    )
    assert "refused, so the old ones stay" in reload(daemon, systemd)
    until(lambda: heard.payloads("status") == [b"online", b"offline", b"online"])

    garden = listen(camera="garden")
    config.write_text(base.replace("door", "garden"))
    assert "refused" not in reload(daemon, systemd)
    until(lambda: garden.last("status") == b"online" and heard.last("status") == b"offline")
    systemd.next_with("WATCHDOG", "1")
    assert daemon.stop() == 0
    systemd.next_with("STOPPING", "1")


def test_a_stop_finishes_the_open_clip_and_its_event(systemd, launch, broker, listen, state, tmp_path):
    walk = walker_pictures()
    pictures = (empty_pictures() * 3)[: WARM_UP_S * RATE_HZ] + (walk + walk[::-1]) * 5
    heard, video = listen(), encode(tmp_path / "visit.mp4", pictures)
    daemon = launch("run", "--source", video, "--broker", broker.url, "--name", "door")
    assert "fps" in systemd.next_with("STATUS", "armed")["STATUS"]
    [start] = until(lambda: systemd.unread() and heard.events(), 60)
    assert daemon.stop() == 0
    systemd.next_with("STOPPING", "1")

    until(lambda: heard.last("status") == b"offline")
    end = heard.events()[-1]
    assert (end["id"], end["phase"], end["interrupted"]) == (start["id"], "end", False)
    assert heard.last("activity") == b"OFF"
    assert sum(len(assert_playable(state / f"clips/{clip}.mp4")) for clip in end["clips"]) >= 5 * RATE_HZ
    assert all((state / f"clips/{clip}.seal").exists() for clip in end["clips"])


def test_a_hung_part_starves_the_watchdog_and_is_named_in_the_status(systemd, state, hallway, monkeypatch):
    class Signals:
        script = iter([True, False, None])  # whether the analyser hangs in each further turn

        def wait(self, longest_s):
            hangs = next(self.script)
            monkeypatch.setattr(Worker, "hung", property(lambda worker: hangs and worker.name == "analyser"))
            return signal.SIGTERM if hangs is None else None

    state.mkdir()
    settings = Settings(source=SourceSettings(url=str(hallway)))
    assert Service(lambda: settings, state, lambda daemon: None).run(Signals()) == 0
    _, before, during, after, _ = systemd.unread()
    assert ["WATCHDOG" in message for message in (before, during, after)] == [True, False, True]
    assert "no progress in: analyser" in during["STATUS"]


@pytest.mark.parametrize("name", ["page", "library"])
def test_a_thread_that_dies_is_logged_and_ends_the_process(
    state, hallway, monkeypatch, caplog, cleanup, name
):
    def fail(*arguments):
        raise ValueError("on purpose")

    class Signals:
        def wait(self, longest_s):
            if name == "library":
                threading.Thread(target=fail, name=name).start()
            until(lambda: "on purpose" in caplog.text)

    if name == "page":  # this process lives on, so the server's own threads have to be ended
        monkeypatch.setattr(Listener, "turn", lambda page: fail(cleanup.callback(page.finish)))
    state.mkdir()
    settings = settings_from(source={"url": str(hallway)}, web={"enabled": True, "port": 0})
    assert Service(lambda: settings, state, WebServer).run(Signals()) == 1
    assert f"the {name} thread failed" in caplog.text


def test_a_credential_logs_in_and_the_log_suits_the_journal(
    systemd, mosquitto, listen, hallway, tmp_path, cleanup
):
    mosquitto.start(users={"door": "p@ss #1"})
    heard = listen(login=("door", "p@ss #1"))
    (credentials := tmp_path / "credentials").mkdir()
    (credentials / "mqtt-password").write_text("wrong\n")
    (credentials / "source-password").write_text("\n")  # what the unit puts in place of a missing file
    journal = tmp_path / "journal"
    with journal.open("w") as stream:
        facts = os.fstat(stream.fileno())
        broker = mosquitto.url.replace("//", "//door@")
        process = subprocess.Popen(
            [*EDGEWATCH, "run", "--source", hallway, "--broker", broker, "--name", "door"],
            stderr=stream,
            env=os.environ
            | {"CREDENTIALS_DIRECTORY": str(credentials), "JOURNAL_STREAM": f"{facts.st_dev}:{facts.st_ino}"},
        )
    cleanup.callback(process.wait)
    cleanup.callback(process.kill)
    systemd.next_with("STATUS", "refused the login")
    (credentials / "mqtt-password").write_text("p@ss #1\n")
    process.send_signal(signal.SIGHUP)
    until(lambda: heard.last("status") == b"online")

    lines = journal.read_text().splitlines()
    assert all(line[:3] in ("<4>", "<6>") for line in lines)
    assert any(line.startswith("<4>broker: ") for line in lines)
    assert any(line.startswith("<6>connected to") for line in lines)
    assert not any("p@ss" in line or "wrong" in line for line in lines)


def test_the_receiver_reports_too(systemd, launch, broker, tmp_path):
    receiver = launch("receive", "--broker", broker.url, "--out", tmp_path / "out")
    systemd.next_with("READY", "1")
    assert systemd.next_with("WATCHDOG", "1")["STATUS"] == "0 cameras"
    assert receiver.stop() == 0
    systemd.next_with("STOPPING", "1")
