"""The disk is full, read-only or gone, or holds damaged files. Alarms go out regardless."""

import subprocess

import pytest

from edge.alarms.model_file import MODEL_FILE
from edge.archive.index import INDEX_NAME, StoreError
from edge.archive.logs import deletions_in
from edge.recording.history import History
from tests.support.filing import Cabinet
from tests.support.needs import missing
from tests.support.waiting import until


@pytest.fixture
def small_disk(tmp_path, cleanup):
    """A real file system of 2 MB. Returns its folder, and a function that remounts it."""
    (folder := tmp_path / "disk").mkdir()

    def mount(*options):
        return subprocess.run(["mount", *options, folder], capture_output=True, check=False).returncode == 0

    if not mount("-t", "tmpfs", "-o", "size=2m", "tmpfs"):
        missing("the right to mount a small disk")
    cleanup.callback(subprocess.run, ["umount", "--lazy", folder], check=True)
    return folder, mount


def fill(folder):
    with pytest.raises(OSError, match="No space"):
        (folder / "filler").write_bytes(bytes(3 << 20))


def assert_alarms_but_records_nothing(rig, listener, cause):
    heard = len(listener.events())
    rig.visit()
    until(lambda: len(listener.events()) == heard + 2)
    assert cause in rig.until(lambda: rig.problems.get("storage"))
    rig.until(lambda: cause in listener.last("health").decode())


def assert_recovers(rig, make_hub):
    """The clips that waited in memory are saved after all."""
    rig.until(lambda: not {"storage", "history"} & rig.problems.keys())
    make_hub().wait_for_everything(rig)
    assert [clip.sequence for clip in rig.clips()] == list(range(1, len(rig.clips()) + 1))
    assert not rig.daemon.health().lost


def test_a_full_disk(broker, listen, make_camera, make_hub, small_disk):
    folder, _ = small_disk
    listener, rig = listen(), make_camera(state=folder / "state", recording={"min_free_mb": 0})
    until(lambda: listener.last("health") and rig.daemon.health().disk_free_bytes)
    fill(folder)
    assert_alarms_but_records_nothing(rig, listener, "full")
    (folder / "filler").unlink()
    assert_recovers(rig, make_hub)


def test_retention_makes_room_on_a_disk_with_no_byte_left_for_its_index_or_its_log(small_disk, cleanup):
    folder, _ = small_disk
    cabinet = Cabinet(folder / "state", keep_days=1)
    cleanup.callback(cabinet.close)
    clip = cabinet.file_now(kilobytes=500)
    fill(folder)
    with pytest.raises(StoreError, match="full"):
        History(cabinet.indexes[0]).save_pictures("event", bytes(100_000), b"")
    cabinet.clock.advance(2 * 86_400)
    cabinet.alarms.tidy()
    assert [deletion.id for deletion in deletions_in(cabinet.alarms.folder.path)] == [clip.id]
    assert cabinet.file_now().sequence == 2


def test_a_disk_that_is_read_only_from_the_start(broker, listen, make_camera, make_hub, small_disk):
    folder, mount = small_disk
    (folder / "state").mkdir()
    assert mount("-o", "remount,ro")
    listener, rig = listen(), make_camera(state=folder / "state", recording={"min_free_mb": 0})
    assert_alarms_but_records_nothing(rig, listener, "read-only")
    assert mount("-o", "remount,rw")
    assert_recovers(rig, make_hub)


def test_a_mount_that_goes_and_comes_back(broker, listen, make_camera, make_hub, tmp_path):
    (disk := tmp_path / "usb").mkdir()
    listener, rig = listen(), make_camera(recording={"directory": str(disk)})
    until(lambda: listener.last("health") and rig.daemon.health().disk_free_bytes)
    disk.rename(tmp_path / "unplugged")
    disk.mkdir()
    assert_alarms_but_records_nothing(rig, listener, "not mounted")
    assert not list(disk.iterdir())
    (tmp_path / "unplugged").replace(disk)
    assert_recovers(rig, make_hub)


def test_a_state_folder_that_goes_and_comes_back(broker, listen, make_camera, make_hub, state):
    listener, rig = listen(), make_camera()
    until(lambda: listener.last("health") and rig.daemon.health().disk_free_bytes)
    state.rename(state.with_name("away"))
    assert_alarms_but_records_nothing(rig, listener, "is gone")
    assert not state.exists()
    state.with_name("away").rename(state)
    assert_recovers(rig, make_hub)


def test_a_clip_damaged_on_the_disk_does_not_hold_up_the_others(mosquitto, make_camera, make_hub):
    rig = make_camera()
    rig.visit()
    rig.visit()
    damaged, *others = until(lambda: rig.clips()[1:] and rig.clips())
    rig.daemon.store.folder.video(damaged.id).write_bytes(b"cut short")
    mosquitto.start()
    hub = make_hub()
    rig.until(lambda: hub.clock.advance(0.2) or {clip.id for clip in others} <= set(hub.clip_ids()))
    assert damaged.id not in hub.clip_ids()
    assert rig.daemon.health().lost["clips_unsent"] == 1


@pytest.mark.parametrize("passes", [True, False])
def test_a_clip_that_cannot_be_read_is_tried_again_for_an_hour(mosquitto, make_camera, make_hub, passes):
    rig = make_camera()
    rig.visit()
    first, second = rig.until(lambda: len(rig.clips()) == 2 and rig.clips())
    seal = rig.daemon.store.folder.seal(first.id)
    away = seal.rename(seal.with_suffix(".away"))
    mosquitto.start()
    hub = make_hub()
    rig.until(lambda: hub.clock.advance(0.2) or second.id in hub.clip_ids())
    assert "tried again" in rig.problems["clip_reading"]
    if passes:
        away.rename(seal)
        hub.wait_for_everything(rig)
        assert not rig.daemon.health().lost
    else:
        rig.until(lambda: rig.clock.advance(30) or rig.daemon.health().lost.get("clips_unsent"))


def test_a_damaged_index_and_model(broker, listen, make_rig, state):
    state.mkdir()
    for name in (INDEX_NAME, MODEL_FILE):
        (state / name).write_bytes(b"scrambled" * 1000)
    listener, rig = listen(), make_rig(mqtt={"broker": broker.url})
    rig.idle().visit()
    until(lambda: len(listener.events()) == 2 and rig.clips())
    assert rig.problems.keys() == {"index", "model"}


def test_an_idle_camera_writes_nothing_but_a_rare_checkpoint(broker, listen, make_rig, state):
    def snapshot():
        files = (path for path in state.rglob("*") if not path.name.endswith("-shm"))
        return {path: path.stat().st_mtime_ns for path in files}

    listener, rig = listen(), make_rig(mqtt={"broker": broker.url}).idle()
    until(lambda: listener.last("health") and rig.daemon.health().disk_free_bytes)
    rig.clock.advance(600)
    clip_writer = next(worker for worker in rig.daemon.workers if worker.name == "clip_writer")
    clip_writer.wake()
    until((state / MODEL_FILE).exists)
    before = snapshot()
    for _ in range(10):
        rig.clock.advance(1800)
        for worker in rig.daemon.workers:
            worker.wake()
        rig.idle(2)
        assert listener.ask("list")["ok"]
    assert snapshot() == before
