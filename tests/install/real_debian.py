"""The life of an installation, in order, in a real Debian root with its own systemd: `make test-install`."""

import base64
import json
import re
import shlex
import shutil
import urllib.error
import urllib.request
from contextlib import closing

import pytest

from edge.demo.story import film
from tests.support.debian import Debian, copy_project
from tests.support.mosquitto import Listener, Mosquitto
from tests.support.site import LOGINS, start_guarded, url_for
from tests.support.tiny_model import write_tiny_model
from tests.support.videos import assert_playable
from tests.support.waiting import until

NAME, CAMERA, PASSWORD = "Café / Tür #1", "cafe-tur-1", "p@ss #1:'\"$x/é"
UNIT, SETTINGS, STATE = f"edgewatch@{CAMERA}", f"/etc/edgewatch/{CAMERA}.yaml", f"/var/lib/edgewatch/{CAMERA}"
HUB_FOLDER = "/opt/hub media/100% clips"
PRINT_NUMPY = "-c 'import numpy; print(numpy.__version__, numpy.__file__)'"


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    server = Mosquitto(tmp_path_factory.mktemp("mosquitto"))
    yield start_guarded(server, **{CAMERA: PASSWORD})
    server.stop()


@pytest.fixture
def heard(hub):
    with closing(Listener(hub.port, login=LOGINS["homeassistant"], camera=CAMERA)) as listener:
        yield listener


@pytest.fixture(scope="module", params=["bookworm", "trixie"])
def debian(request, tmp_path_factory):
    system = Debian(request.param, tmp_path_factory.mktemp(request.param) / "root")
    try:
        system.run("useradd --create-home pi; chmod 700 /home/pi")
        copy_project(system.path("/home/pi/edgewatch"))
        shutil.copy(film(system.path("/srv/scene.mp4")), system.path("/home/pi/video.mp4"))
        yield system
    finally:
        system.halt()
        shutil.rmtree(system.root)


def install(debian, *options, expect=0):
    return debian.run(f"umask 077; cd /home/pi/edgewatch; ./install.sh {shlex.join(options)}", expect)


def shown(debian, name, unit=UNIT):
    return debian.run(f"systemctl show --value --property {name} {unit}")


def journal(debian, options=""):
    return debian.run(f"journalctl --quiet --output cat --unit {UNIT} {options}")


def kept_files(debian):
    return debian.run(f"sha256sum {SETTINGS} /etc/edgewatch/credentials/*/* {STATE}/device.key")


def test_one_command_installs_it_and_keeps_the_password_to_root(debian, hub):
    broker = f"mqtt://{CAMERA}:{PASSWORD}@127.0.0.1:{hub.port}"
    output = install(debian, "--broker", broker, "--name", NAME, "--source", "/srv/scene.mp4")
    assert "FAIL" not in output
    assert f"as {CAMERA}" in output
    assert "p@ss" not in output
    credential = f"/etc/edgewatch/credentials/{CAMERA}/mqtt-password"
    assert debian.run("grep -rlF 'p@ss #' /etc /var/lib/edgewatch /var/log") == credential
    modes = debian.run(f"stat -c '%a %U:%G' {credential} {SETTINGS}")
    assert modes.splitlines() == ["600 root:root", "640 root:edgewatch"]
    assert debian.run("runuser -u pi -- edgewatch --version").startswith("edgewatch")
    assert not debian.run("find /home/pi/edgewatch -name build -o -name '*.egg-info' -o -name __pycache__")


def test_the_systems_numpy_is_kept(debian):
    ours = debian.run(f"/opt/edgewatch/current/bin/python {PRINT_NUMPY}")
    assert ours == debian.run(f"python3 {PRINT_NUMPY}")
    assert "/usr/lib/python3/dist-packages/" in ours
    print(debian.run("/opt/edgewatch/current/bin/python -m pip list; du -sm /opt/edgewatch"))


def test_it_starts_at_boot_and_raises_an_alarm_from_within_its_sandbox(debian, heard):
    debian.boot()
    assert shown(debian, "ActiveState") == "active", journal(debian)
    assert debian.run("systemd-analyze verify --recursive-errors=no edgewatch@x.service") == ""
    assert until(heard.events, 90)[0]["camera"] == NAME
    until(lambda: list(debian.path(f"{STATE}/clips").glob("*.mp4")), 60)
    assert shown(debian, "StatusText").startswith("armed")
    assert shown(debian, "NRestarts") == "0"
    assert "activity began" in journal(debian, "--priority info..info")
    assert not journal(debian, "--priority err")


def test_a_check_runs_within_the_sandbox(debian, heard):
    assert heard.ask("check")["verdict"] == "authentic"


def test_a_reload_takes_good_settings_and_refuses_bad_ones(debian):
    pid, good = shown(debian, "MainPID"), debian.path(SETTINGS).read_text()
    debian.path(SETTINGS).write_text(good + "nonsense: 1\n")
    debian.run(f"systemctl reload {UNIT}")
    until(lambda: "refused, so the old ones stay" in shown(debian, "StatusText"))
    assert "nonsense" in journal(debian, "--priority warning..warning")

    debian.path(SETTINGS).write_text(good.replace("  url:", "  loop: yes # mine\n  url:"))
    debian.run("systemctl reload 'edgewatch@*'")
    until(lambda: "reloaded the settings" in journal(debian))
    assert shown(debian, "MainPID") == pid


def test_doctor_check_and_learn_work_on_the_installed_camera(debian):
    pid = shown(debian, "MainPID")
    assert "FAIL" not in debian.run("edgewatchctl doctor")
    clip = min(debian.path(f"{STATE}/clips").glob("*.mp4")).name
    check = f"SUDO_USER=pi edgewatchctl check {STATE}/clips/{clip} --json --report report.html 2>/dev/null"
    assert json.loads(debian.run(f"cd /home/pi; {check}"))["verdict"] == "authentic"
    assert debian.run("stat -c %U /home/pi/report.html") == "pi"
    assert shown(debian, "MainPID") == pid

    debian.run(f"cd /home/pi; edgewatchctl {CAMERA} learn video.mp4")
    assert shown(debian, "ActiveState") == "active"
    assert not debian.run(f"find {STATE} ! -user edgewatch; find /run -maxdepth 1 -name 'edgewatchctl*'")


def test_clips_can_go_to_a_folder_under_mnt_and_doctor_sees_the_sandbox(debian, heard):
    good = debian.path(SETTINGS).read_text()

    def record_to(folder):
        debian.run(f"install -d -o edgewatch {folder}")
        debian.path(SETTINGS).write_text(good.replace("recording:", f"recording:\n  directory: {folder}"))
        debian.run(f"systemctl restart {UNIT}")

    record_to("/var/clips")
    assert "ReadWritePaths=/var/clips" in debian.run("edgewatchctl doctor", expect=1)
    record_to("/mnt/usb/door")
    clip = until(lambda: " 0 fps" not in shown(debian, "StatusText") and heard.ask("record").get("clip"))
    assert_playable(debian.path(f"/mnt/usb/door/{clip}.mp4"))


def test_the_watchdog_restarts_a_frozen_daemon(debian):
    drop_in = f"/run/systemd/system/{UNIT}.service.d"
    hurry = "[Service]\nWatchdogSec=10\nRestartSec=0\nTimeoutAbortSec=1\nLimitCORE=0"
    debian.run(f"mkdir -p {drop_in}; echo '{hurry}' >{drop_in}/hurry.conf; systemctl daemon-reload")
    debian.run(f"systemctl restart {UNIT}; sleep 15")
    assert shown(debian, "NRestarts") == "0"
    debian.run(f"kill -STOP {shown(debian, 'MainPID')}")
    until(lambda: shown(debian, "NRestarts") == "1" and shown(debian, "ActiveState") == "active", 60)
    assert "Watchdog timeout" in journal(debian)
    debian.run(f"rm -r {drop_in}; systemctl daemon-reload")


def test_a_failed_upgrade_leaves_the_old_release_running(debian):
    before = shown(debian, "MainPID"), debian.run("ls /opt/edgewatch")
    assert "must look like" in install(debian, "--broker", "mqtt://host:port", expect=2)
    assert (shown(debian, "MainPID"), debian.run("ls /opt/edgewatch")) == before


def test_an_upgrade_keeps_settings_key_and_clips(debian):
    files, clips, pid = (
        kept_files(debian),
        set(debian.path("/mnt/usb/door").iterdir()),
        shown(debian, "MainPID"),
    )
    debian.run("""sed -i 's/^__version__ = .*/__version__ = "99.0"/' /home/pi/edgewatch/edge/__init__.py""")
    install(debian)
    assert debian.run("edgewatch --version").endswith("99.0")
    assert shown(debian, "MainPID") not in ("0", pid)
    assert kept_files(debian) == files
    assert clips <= set(debian.path("/mnt/usb/door").iterdir())
    assert len(list(debian.path("/opt/edgewatch").glob("release-*"))) == 1


def test_two_options_turn_on_the_page_and_labels_from_a_private_file(debian):
    write_tiny_model(debian.path("/home/pi/edgewatch/my model.onnx"))
    output = install(debian, "--labels", "my model.onnx", "--web")
    metrics = f"http://127.0.0.1:{re.search(r'[.]local:([0-9]+)/', output)[1]}/metrics"
    password = debian.run(f"cat /etc/edgewatch/credentials/{CAMERA}/web-password")
    assert password not in output
    with pytest.raises(urllib.error.HTTPError, match="401"):
        urllib.request.urlopen(metrics)
    login = {"Authorization": f"Basic {base64.b64encode(f'me:{password}'.encode()).decode()}"}
    with urllib.request.urlopen(urllib.request.Request(metrics, headers=login)) as answer:
        assert b"edgewatch_ok" in answer.read()
    until(lambda: "labelling with /etc/edgewatch/models/" in journal(debian), 90)


def test_a_release_that_cannot_record_is_not_installed(debian):
    before = shown(debian, "MainPID"), debian.run("ls /opt/edgewatch")
    muxer = debian.path("/home/pi/edgewatch/edge/recording/mp4.py")
    good = muxer.read_text()
    muxer.write_text(f"{good}\ndef write_mp4(*_):\n    raise AttributeError('time_base')\n")
    output = install(debian, expect=1)
    muxer.write_text(good)
    assert "time_base" in output
    assert "==> Installed" not in output
    assert (shown(debian, "MainPID"), debian.run("ls /opt/edgewatch")) == before


def test_the_receiver_stores_clips_that_other_users_can_read(debian, hub):
    install(debian, "--receiver", f"--broker={url_for('receiver', hub)}", "--out", HUB_FOLDER)
    clip = until(lambda: list(debian.path(f"{HUB_FOLDER}/{CAMERA}").glob("*.mp4")), 90)[0]
    inside = shlex.quote(f"{HUB_FOLDER}/{CAMERA}/{clip.name}")
    debian.run(f"runuser -u nobody -- cat {inside} >/dev/null")
    verdict = debian.run(f"edgewatchctl receiver check {inside} --json 2>/dev/null")
    assert json.loads(verdict)["verdict"] == "authentic"


def test_uninstalling_keeps_what_the_user_stored_until_it_is_purged(debian, heard):
    files = kept_files(debian)
    install(debian, "--uninstall")
    until(lambda: heard.last("status") == b"offline")
    debian.run("pgrep -u edgewatch", expect=1)
    assert not debian.run("find /opt /usr/local /etc/systemd -name 'edgewatch*' ! -name '*.d'")
    assert kept_files(debian) == files
    install(debian)
    assert shown(debian, "ActiveState") == shown(debian, "ActiveState", "edgewatch-receiver") == "active"
    assert kept_files(debian) == files

    install(debian, "--uninstall", "--purge")
    assert not debian.run("find /etc /var/lib -name 'edgewatch*'")
    debian.run("id edgewatch", expect=1)
    assert list(debian.path("/mnt/usb/door").glob("*.mp4"))


def test_with_no_options_the_camera_has_the_hosts_name_and_waits_for_its_device(debian):
    assert "plug the camera in" in install(debian)
    until(lambda: "/dev/video0" in shown(debian, "StatusText", "edgewatch@porch"))
    assert shown(debian, "ActiveState", "edgewatch@porch") == "active"
