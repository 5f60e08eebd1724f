"""The installer's steps that need no root. real_debian.py runs the whole."""

import grp
import os
import pty
import shutil
import socket
import stat
import subprocess
import sys

import pytest

from edge.config.load import load_settings
from edge.config.secrets import password_of
from edge.core.errors import InputError
from edge.core.names import safe_name
from installer.configure import configure
from tests.support.command import assert_refused
from tests.support.needs import program
from tests.support.site import PROJECT

GROUP = grp.getgrgid(os.getgid()).gr_name


@pytest.fixture
def etc(tmp_path):
    return tmp_path / "edgewatch"


@pytest.fixture
def install(etc):
    def run(broker="", name="", source="", receiver=False):
        return configure(etc, GROUP, broker, name, source, receiver)

    return run


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_scripts_pass_shellcheck():
    command = [program("shellcheck"), "install.sh", "installer/edgewatchctl", ".ci/run"]
    assert subprocess.run(command, cwd=PROJECT, capture_output=True, text=True, check=False).stdout == ""


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--broker"], "needs a value"),
        (["--name", "--broker", "mqtt://hub"], "needs a value"),
        (["--broker", "me:hunter2@hub"], "must look like"),
        (["--brokr=mqtt://me:hunter2@hub"], "unknown option --brokr;"),
        (["mqtt://me:hunter2@hub"], "without an option"),
        (["--purge"], "goes with --uninstall"),
        (["--uninstall", "--name", "door"], "the whole program"),
        (["--out", "/srv/x"], "goes with --receiver"),
        (["--receiver", "--name=door"], "for a camera"),
    ],
)
def test_bad_options_are_refused_before_anything_is_done(options, cause, tmp_path):
    # As nobody, so that a fault here cannot install or remove anything on this machine.
    with (PROJECT / "install.sh").open() as script:
        user = {"user": "nobody"} if os.geteuid() == 0 else {}
        command = [shutil.which("bash"), "-s", "--", *options]
        result = subprocess.run(
            command, stdin=script, cwd="/", capture_output=True, text=True, check=False, **user
        )
    assert_refused(result, cause)
    assert "hunter2" not in result.stderr


def test_the_default_name_is_the_hosts(install, etc):
    assert install() == safe_name(socket.gethostname())
    assert load_settings(*etc.glob("*.yaml")).name == socket.gethostname()


@pytest.mark.parametrize("name", ["Café / Tür #1", "../door", "no", "007", "a: 'b' \"c\" \\ $(d) %i", "门口"])
def test_any_name_is_kept_as_written_in_a_file_with_a_safe_name(install, etc, name):
    instance = install(name=name)
    assert load_settings(etc / f"{safe_name(name)}.yaml").name == name
    assert install(name=name) == install(broker="mqtt://hub") == instance


@pytest.mark.parametrize("password", ["1234", "p@ss/word: #1 é"])
def test_passwords_go_to_private_credentials(install, etc, monkeypatch, password):
    install(f"mqtts://door:{password}@hub:8883", "door", f"rtsp://admin:{password}!@camera/main")
    path, credentials = etc / "door.yaml", etc / "credentials/door"
    settings = load_settings(path)
    assert password not in path.read_text()
    assert (settings.mqtt.broker, settings.mqtt.username) == ("mqtts://hub:8883", "door")
    assert (settings.source.url, settings.source.username) == ("rtsp://camera/main", "admin")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(credentials))
    assert password_of(settings.mqtt, "mqtt-password") == password
    assert password_of(settings.source, "source-password") == f"{password}!"
    assert not path.stat().st_mode & stat.S_IRWXO
    assert not any(each.stat().st_mode & 0o077 for each in (credentials, *credentials.iterdir()))


def test_on_a_terminal_a_missing_password_is_asked_for(etc, cleanup):
    keyboard, terminal = pty.openpty()
    cleanup.callback(os.close, keyboard)
    cleanup.callback(os.close, terminal)
    with subprocess.Popen(
        [sys.executable, PROJECT / "installer/configure.py", etc, GROUP],
        stdin=terminal,
        stderr=subprocess.PIPE,
        env=os.environ | {"BROKER": "mqtt://door@hub", "NAME": "door", "SOURCE": ""},
        start_new_session=True,  # away from the terminal of whoever runs the tests
    ) as process:
        question = b"Password of door at mqtt://hub: "
        assert process.stderr.read(len(question)) == question
        os.write(keyboard, b"100%25 secret\n")
        assert process.wait(30) == 0
    assert (etc / "credentials/door/mqtt-password").read_text() == "100%25 secret\n"


def test_an_upgrade_changes_nothing_with_or_without_the_same_options(install, etc):
    install("mqtt://door:secret@hub", "door")
    path = etc / "door.yaml"
    path.write_bytes(path.read_text().replace("# keep_days: 30", "keep_days: 7").encode("utf-16"))
    before = contents(etc)
    assert install() == ""
    assert install("mqtt://door:secret@hub", "door") == install("mqtt://door@hub") == "door"
    assert contents(etc) == before


@pytest.mark.parametrize(
    "mqtt", ["", "mqtt:\n", "MQTT:\n    Broker: mqtt://old\n    password: old\n", "mqtt:\n  username: door\n"]
)
def test_an_option_changes_its_own_setting_and_no_other(install, etc, mqtt):
    install(name="door")
    mine = "recording:\n  keep_days: 7  # the law says so\n"
    (path := etc / "door.yaml").write_text(f"name: door\n{mqtt}{mine}")
    install("mqtt://door:new@hub")
    settings = load_settings(path).mqtt
    assert (settings.broker, settings.username, settings.password) == ("mqtt://hub", "door", None)
    assert mine in path.read_text()


def test_a_second_camera_and_the_receiver_get_their_own_files(install, etc):
    install(name="door")
    assert install("mqtt://receiver:secret@localhost", receiver=True) == "receiver"
    assert install(name="garden", source="/dev/video2") == "garden"
    assert load_settings(etc / "receiver.yaml").mqtt.username == "receiver"
    assert load_settings(etc / "garden.yaml").source.url == "/dev/video2"
    with pytest.raises(InputError, match="which camera is meant: door, garden"):
        install("mqtt://hub")


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("", {"broker": "mqtt://me:hunter2@hub:port"}, "must look like"),
        ("", {"source": "ftp://me:hunter2@camera"}, "must start with"),
        ("", {"name": "x" * 65}, "1 to 64"),
        ("", {"name": "receiver"}, "hub's side"),
        ("mqtt: {broker: 'mqtt://old', send_clips: no}", {"broker": "mqtt://me:hunter2@hub"}, "by hand"),
        ("nonsense: 1", {}, "line 1"),
    ],
)
def test_what_is_refused_leaves_everything_as_it_was(install, etc, text, options, cause):
    install(name="door")
    (etc / "door.yaml").write_text(text)
    before = contents(etc)
    with pytest.raises(InputError, match=cause) as refusal:
        install(**options)
    assert "hunter2" not in str(refusal.value)
    assert contents(etc) == before
