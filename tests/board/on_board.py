"""The life of an installation, in order, on an emulated 512 MB board: `make test-board`."""

import json
import random
import re
import shutil
from pathlib import Path

from edge.config.load import load_settings
from edge.sources.opening.file import inspect_file
from tests.board import invariants
from tests.board.camera import CGROUP, SETTINGS, STATE, UNIT
from tests.board.machine import BROKER_ADDRESS
from tests.board.packages import OUTDATED_PICAMERA2, download_wheels, make_pi_archive, pinned_versions
from tests.board.scenes import film
from tests.support.debian import copy_project
from tests.support.site import LOGINS, PROJECT
from tests.support.tiny_model import write_tiny_model

POWER_CUTS = 20
PLUG_IN_WEBCAM = "modprobe vivid node_types=0x1 num_inputs=1 input_types=0; udevadm settle"
SMALL_WEBCAM = {"url": "/dev/video0", "width": 320, "height": 180, "fps": 5}
PRINT_LIBRARIES = """/opt/edgewatch/current/bin/python -c '
import importlib.metadata, json, sys
found = {name: importlib.metadata.distribution(name) for name in sys.argv[1:]}
print(json.dumps({name: [each.version, str(each.locate_file(""))] for name, each in found.items()}))'"""


def test_the_readmes_command_installs_it_and_finds_the_webcam(camera):
    board = camera.board
    download_wheels(board.shared / "wheels")
    make_pi_archive(board.shared / "archive")
    copy_project(board.shared / "edgewatch")
    board.run(f"""
        echo {BROKER_ADDRESS} homeassistant.local >>/etc/hosts
        dpkg --install /host/archive/picamera2-{OUTDATED_PICAMERA2}.deb
        {PLUG_IN_WEBCAM}
    """)
    command = re.search(r"(?m)^sudo (\./install\.sh [^#\n]*)", (PROJECT / "README.md").read_text())[1]
    output = board.run(f"""
        type_password() {{
            until grep -qs 'Password of' /run/screen; do sleep 0.5; done
            echo {LOGINS["door"][1]}
        }}
        cd /host/edgewatch
        exec 4< <(type_password)
        script --quiet --flush --return --command '{command}' /run/screen <&4
        cp {SETTINGS} /host/settings
    """)
    print(output)
    assert "FAIL" not in output
    assert re.search(r"ok +recording +the camera's video.*==> Installed", output, re.DOTALL)
    assert board.run(f"readlink -f {load_settings(board.shared / 'settings').source.url}") == "/dev/video0"


def test_the_hardened_unit_records_a_v4l2_device_and_may_open_no_other(camera):
    camera.await_video()
    camera.wait_until(lambda: camera.heard.last("status") == b"online")
    clip = camera.ask("record")["clip"]
    assert inspect_file(camera.hub.received(clip)).width == 1280
    as_root_in_its_group = f"echo $$ >{CGROUP}/cgroup.procs; head -c 1 /dev/vda"
    assert "not permitted" in camera.board.run(as_root_in_its_group, expect=1)
    camera.set_up(source=SMALL_WEBCAM)
    assert camera.hub.verdict(clip) == "authentic"


def test_the_libraries_are_the_tested_ones_and_those_of_apt_are_kept(camera):
    found = json.loads(camera.board.run(f"{PRINT_LIBRARIES} {' '.join(pinned_versions())}"))
    assert {name: version for name, (version, _) in found.items()} == pinned_versions()
    assert {found[name][1] for name in ("av", "numpy", "picamera2")} == {"/usr/lib/python3/dist-packages"}


def test_a_webcam_that_is_plugged_in_after_the_boot_works(camera):
    camera.set_up(source=SMALL_WEBCAM)
    camera.board.cut_power()
    camera.board.power_on()
    camera.await_status("/dev/video0: No such")
    pid = camera.shown("MainPID")
    camera.board.run(PLUG_IN_WEBCAM)
    camera.await_video()
    assert camera.shown("MainPID") == pid


def test_the_hardened_unit_records_libcameras_virtual_camera_through_picamera2(camera):
    board, drop_ins = camera.board, f"/run/systemd/system/{UNIT}.service.d"
    shutil.copytree(Path(__file__).with_name("virtual_camera"), board.shared / "shim", dirs_exist_ok=True)
    board.run(f"""
        cp -rT /host/shim /srv/virtual_camera
        install -D -t /usr/share/libcamera/pipeline/virtual /host/shim/virtual.yaml
        install -D -t {drop_ins} -m 644 /host/shim/virtual.conf
        chgrp video /dev/udmabuf; chmod 660 /dev/udmabuf
        systemctl daemon-reload
    """)
    try:
        # It has no sensor modes to choose a view from.
        camera.watch(source=SMALL_WEBCAM | {"url": "picamera", "view": "cropped"})
        camera.await_video()
        board.run(f"sleep 3; ls -l /proc/{camera.shown('MainPID')}/fd | grep dmabuf")
        assert camera.hub.verdict(camera.ask("record")["clip"]) == "authentic"
    finally:
        board.run(f"rm -r {drop_ins} /usr/share/libcamera/pipeline/virtual; systemctl daemon-reload")


def test_a_scene_raises_its_alarms_and_the_hub_gets_authentic_clips(camera, pytestconfig, tmp_path):
    video = pytestconfig.getoption("clip") or film(tmp_path / "scene.mp4", length_s=20, walker_in_s=6)
    camera.watch(source={"url": camera.put(video)})
    camera.board.run(f"sleep {inspect_file(video).duration_s + 15:.0f}")
    ends = [event for event in camera.heard.events() if event["phase"] == "end"]
    assert len(ends) == pytestconfig.getoption("alarms")
    assert not camera.heard.events("tamper")
    assert all(end["clips"] for end in ends)
    verdicts = [camera.hub.verdict(clip) for end in ends for clip in end["clips"]]
    assert set(verdicts) == {"authentic"}
    print(f"{video.name}: {len(ends)} alarms, {len(verdicts)} clips;", camera.heard.objects("health")[-1])


def test_the_daemon_lives_through_a_deep_check_and_through_reaching_the_memory_cap(
    camera, pytestconfig, tmp_path
):
    """At 720p and with labels, which is when it takes the most."""
    board = camera.board
    model = pytestconfig.getoption("model") or write_tiny_model(tmp_path / "tiny.onnx")
    video = film(tmp_path / "scene.mp4", length_s=14, walker_in_s=6, size_px=(1280, 720))
    camera.watch(source={"url": camera.put(video)}, labels={"model": camera.put(model)})
    pid = camera.shown("MainPID")
    assert board.run(f"cat {CGROUP}/memory.max") == camera.shown("MemoryMax")
    clip = camera.wait_until(camera.heard.events)[0]["clips"][0]
    camera.hub.received(clip)
    assert camera.ask("check", clip=clip, deep=True)["verdict"] == "authentic"
    assert "labelling with" in board.run(f"journalctl _PID={pid}")
    print(board.run(f"grep -H . {CGROUP}/memory.peak; grep -E 'VmHWM|Rss' /proc/{pid}/status"))

    # The board has less free than the cap allows, so it takes a lower one to reach it.
    board.run(f"systemctl set-property --runtime {UNIT} MemoryMax=200M")
    as_a_check = f"echo $$ >{CGROUP}/cgroup.procs; echo 1000 >/proc/$$/oom_score_adj"
    board.run(f"{as_a_check}; exec dd if=/dev/zero of=/dev/null bs=250M count=1", expect=128 + 9)
    assert {"oom 1", "oom_kill 1"} <= set(board.run(f"cat {CGROUP}/memory.events").splitlines())
    board.run("rm -r /run/systemd/system.control; systemctl daemon-reload")
    assert camera.hub.verdict(camera.ask("record")["clip"]) == "authentic"
    assert camera.shown("MainPID") == pid


def cut_power_while_recording(camera, after_writes):
    board, known = camera.board, {event["id"] for event in camera.heard.events()}
    camera.wait_until(lambda: any(event["id"] not in known for event in camera.heard.events()))

    def folder_is_as_listed():
        listed = invariants.files_of(camera.listed_clips())
        return set(board.run(f"ls -A {STATE}/clips").split()) == listed

    assert any(folder_is_as_listed() for _ in range(3))  # a clip may be saved between the two looks
    camera.tell("record")
    camera.tell("record")
    board.await_disk_writes(after_writes)
    board.cut_power()


def test_power_cuts_while_it_records_break_no_invariant(camera, tmp_path):
    heard, rng = camera.heard, random.Random(0)
    serial = invariants.last_serial(camera.stopped_state())
    scene = film(tmp_path / "scene.mp4", length_s=9, walker_in_s=3)
    camera.watch(source={"url": camera.put(scene), "loop": True})
    for _ in range(POWER_CUTS):
        cut_power_while_recording(camera, after_writes=rng.randint(1, 24))
        camera.board.power_on()

    camera.wait_until(lambda: heard.last("status") == b"online")
    camera.await_status("^(armed|learning the scene), [0-9]+ fps$")  # no problem, and nothing left to send
    state = camera.stopped_state()
    clips = invariants.assert_clips_are_whole(state)
    events = invariants.assert_events_are_whole(state, heard.objects("event"), after=serial)
    invariants.assert_nothing_is_lost(clips, heard)
    interrupted = sum(event["interrupted"] for event in events)
    assert interrupted
    print(f"{len(clips)} clips, {len(events)} event messages, {interrupted} events cut short")


def test_an_alarm_does_not_wait_for_a_disk_that_hangs(camera, tmp_path):
    """Invariant 5."""
    camera.watch(source={"url": camera.put(film(tmp_path / "scene.mp4", length_s=12, walker_in_s=7))})
    camera.board.run("fsfreeze --freeze /")
    try:
        assert not camera.heard.events()
        camera.board.run("sleep 12")
        assert camera.heard.events()
    finally:
        camera.board.run("fsfreeze --unfreeze /")


def test_an_idle_camera_writes_nothing(camera, tmp_path):
    """Invariant 10."""
    camera.watch(source={"url": camera.put(film(tmp_path / "scene.mp4", length_s=30))})
    camera.await_status("^armed, [0-9]+ fps$")
    changes = f"find {STATE} -printf '%p %T@\\n'"
    assert camera.board.run(f"sleep 2; {changes}") == camera.board.run(f"sleep 15; {changes}")
