"""The unit files, as systemd reads them. tests/install/real_debian.py boots them."""

import re
import subprocess
import sys

import pytest

from edge.config.settings import Settings
from edge.daemon.service import TICK_S
from tests.support.needs import program
from tests.support.site import PROJECT

CAMERA, RECEIVER = PROJECT / "systemd/edgewatch@.service", PROJECT / "systemd/edgewatch-receiver.service"
DAEMON_MB = 170  # the most that it may take at 720p, with labels


def values(unit, key):
    return re.findall(rf"(?m)^{key}=(.*)$", unit.read_text())


def analyse(unit, folder, *arguments, extra=""):
    """systemd insists that the program exists, so the copy names one that does."""
    copy = folder / unit.name.replace("@", "@door")
    copy.write_text(unit.read_text().replace("/opt/edgewatch/current/bin/edgewatch", sys.executable) + extra)
    command = [program("systemd-analyze"), *arguments, copy]
    return subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False)


@pytest.mark.parametrize("unit", [CAMERA, RECEIVER], ids=["camera", "receiver"])
class TestEachUnit:
    def test_it_verifies_with_no_complaint(self, unit, tmp_path):
        result = analyse(unit, tmp_path, "verify", "--recursive-errors=no")
        assert (result.returncode, result.stdout) == (0, "")

    def test_verifying_would_notice_a_misspelt_key(self, unit, tmp_path):
        assert analyse(unit, tmp_path, "verify", "--recursive-errors=no", extra="WantedBuy=x\n").returncode

    def test_its_exposure_is_at_most_2_5(self, unit, tmp_path):
        result = analyse(unit, tmp_path, "security", "--offline=true")
        assert float(re.search(r"Overall exposure level for \S+: ([\d.]+)", result.stdout)[1]) <= 2.5

    def test_no_password_file_has_to_exist(self, unit):
        loaded, stood_in_for = (
            {value.partition(":")[0] for value in values(unit, key)}
            for key in ("LoadCredential", "SetCredential")
        )
        assert "mqtt-password" in loaded
        assert loaded == stood_in_for

    def test_the_watchdog_is_fed_many_times_within_its_patience(self, unit):
        assert int(*values(unit, "WatchdogSec")) >= 30 * TICK_S


def test_the_memory_cap_leaves_room_for_a_check_and_fits_a_small_pi():
    settings, cap_mb = Settings(), int(values(CAMERA, "MemoryMax")[0].removesuffix("M"))
    unsaved_video_mb = 2 * settings.recording.ring_mb  # the ring, and what waits for a failed disk
    assert DAEMON_MB + unsaved_video_mb + settings.checks.memory_limit_mb <= cap_mb < 512
    assert values(CAMERA, "OOMPolicy") == ["continue"]
    assert values(CAMERA, "SystemCallFilter")[-1] == "setpriority"


def test_the_hardening_leaves_the_camera_within_reach():
    assert not values(CAMERA, "PrivateDevices")
    assert {"char-video4linux rw", "char-media rw", "char-dma_heap rw"} <= set(values(CAMERA, "DeviceAllow"))
    assert "AF_NETLINK" in values(CAMERA, "RestrictAddressFamilies")[0]
    assert values(CAMERA, "SupplementaryGroups") == ["video"]


def test_the_video_driver_is_loaded_before_its_device_class_is_looked_up():
    assert "modprobe@videodev.service" in set(values(CAMERA, "Wants")) & set(values(CAMERA, "After"))
