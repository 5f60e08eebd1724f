"""The installer's steps that need no root. real_debian.py runs the whole."""

import grp
import os
import pty
import re
import shutil
import socket
import stat
import subprocess
import sys
from types import SimpleNamespace

import pytest

from edge.config.load import load_settings
from edge.config.secrets import password_of
from edge.core.errors import InputError
from edge.core.names import safe_name
from installer.configure import Options, configure
from tests.support.command import assert_refused
from tests.support.needs import program
from tests.support.site import PROJECT

GROUP = grp.getgrgid(os.getgid()).gr_name


@pytest.fixture
def etc(tmp_path):
    return tmp_path / "edgewatch"


@pytest.fixture
def install(etc):
    def run(*values, **options):
        return configure(etc, etc.with_name("state"), GROUP, Options(*values, **options))

    return run


@pytest.fixture(autouse=True)
def cameras(monkeypatch):
    """What is plugged in. tests/board has the installer find a real device."""
    present = SimpleNamespace(pi=[], usb=[])
    monkeypatch.setattr("installer.configure.pi_cameras", lambda: present.pi)
    monkeypatch.setattr("installer.configure.webcams", lambda: present.usb)
    return present


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_scripts_pass_shellcheck():
    command = [program("shellcheck"), "install.sh", "installer/edgewatchctl", ".ci/run"]
    command.append("tests/board/guest/usr/local/sbin/obey-host")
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
        (["--receiver", "--web"], "for a camera"),
        (["--labels", "--receiver"], "for a camera"),
        (["--labels", "/nowhere.onnx"], "a model's file"),
        (["--labels=/", "--web"], "a model's file"),
        (["--uninstall", "--labels"], "the whole program"),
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
        [sys.executable, "-m", "installer.configure", etc, etc.with_name("state"), GROUP],
        cwd=PROJECT,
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
    assert install("mqtt://receiver:secret@localhost", receiver="yes") == "receiver"
    assert install(name="garden", source="/dev/video2") == "garden"
    assert load_settings(etc / "receiver.yaml").mqtt.username == "receiver"
    assert load_settings(etc / "garden.yaml").source.url == "/dev/video2"
    with pytest.raises(InputError, match="which camera is meant: door, garden"):
        install("mqtt://hub")


@pytest.mark.parametrize(
    ("pi", "usb", "urls"),
    [
        ([], ["/dev/video2", "/dev/video4"], ["/dev/video2", "/dev/video4"]),
        (["imx708"], ["/dev/video8"], ["picamera", "/dev/video8"]),
        (["imx708", "imx219"], ["/dev/video8"], ["picamera", "picamera:1"]),
    ],
)
def test_each_new_camera_takes_one_that_is_there_and_free(install, etc, cameras, pi, usb, urls):
    cameras.pi, cameras.usb = pi, usb
    install("mqtt://hub", receiver="yes")
    assert [load_settings(etc / f"{install(name=name)}.yaml").source.url for name in ("a", "b")] == urls


def test_a_new_pi_camera_has_its_whole_width_and_an_installed_one_is_told(install, etc, capsys):
    install(name="new", source="picamera")
    assert load_settings(etc / "new.yaml").source.view == "full"
    (path := etc / "old.yaml").write_text("name: old\nsource:\n  url: picamera\n")
    (state := etc.with_name("state") / "old").mkdir(parents=True)
    (state / "index.sqlite").touch()
    install()
    assert re.fullmatch(r"==> old: .* source\.view .*\n", capsys.readouterr().err)
    install("mqtt://hub", "old", "picamera")
    assert load_settings(path).source.view is None


def test_the_page_is_opened_with_a_password_that_is_made_once_and_never_shown(install, etc, capsys):
    install(name="door", web="yes")
    web, credential = load_settings(etc / "door.yaml").web, etc / "credentials/door/web-password"
    assert (web.enabled, web.host) == (True, "0.0.0.0")
    assert web.url.endswith(f".local:{web.port}/")
    password, said = credential.read_text().strip(), capsys.readouterr().err
    assert len(password) >= 16
    assert password not in said
    assert web.url in said
    assert str(credential) in said
    assert stat.S_IMODE(credential.stat().st_mode) == 0o600
    before = contents(etc)
    install(web="yes")
    assert contents(etc) == before


def test_each_page_gets_a_port_that_is_free(install, etc, cleanup):
    taken = cleanup.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
    etc.mkdir()
    for name in ("a", "b"):
        (etc / f"{name}.yaml").write_text(f"name: {name}\nweb:\n  port: {taken}\n")
        install(name=name, web="yes")
    assert len({taken, *(load_settings(path).web.port for path in etc.glob("*.yaml"))}) == 3


def test_the_pages_own_host_address_and_password_are_kept(install, etc):
    etc.mkdir()
    mine = "name: door\nweb:\n  enabled: yes\n  host: door.lan\n  url: https://x.lan/door\n  password: mine\n"
    (etc / "door.yaml").write_text(mine)
    install(web="yes")
    assert contents(etc) == {etc / "door.yaml": mine.encode()}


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
