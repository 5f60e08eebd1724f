import hashlib
import os
import shutil
import sqlite3

import av
import pytest

from edge.archive.ids import Ids
from edge.archive.index import INDEX_NAME, Index, StoreError
from edge.core.problems import Problems
from edge.recording import folder as folder_module
from edge.recording.history import History, Message
from edge.recording.mp4 import write_mp4
from edge.recording.outbox import Outbox
from edge.recording.segment import Segment
from edge.recording.store import Store
from edge.seal.format import read_seal
from edge.sources.codecs.encoder import Encoder
from tests.support.rig import settings_from, walker_pictures
from tests.support.waiting import StillClock

DAY_S = 86_400


class Shelf:
    """One run's store."""

    def __init__(self, state, clock=None, **recording):
        state.mkdir(exist_ok=True)
        self.clock = clock or StillClock()
        self.ids, self.problems = Ids(self.clock), Problems(self.clock)
        self.index = Index(state, self.ids, self.clock, self.problems)
        settings = settings_from(
            recording={"min_free_mb": 0} | recording, mqtt={"broker": "mqtt://127.0.0.1"}
        )
        self.store = Store(state, settings, self.index, self.ids, self.clock, self.problems)
        self.catalogue, self.folder, self.history = (
            self.store.catalogue,
            self.store.folder,
            History(self.index),
        )

    def save(self, kilobytes=0):
        frame = av.VideoFrame.from_ndarray(walker_pictures()[0], format="bgr24")
        (packet,) = Encoder(500, 10, 0).encode(frame, self.clock.now_s())
        filler = b"\0\0\1\x0c" + b"\xff" * 1024 * kilobytes + b"\x80"
        segment = Segment(self.ids.new(), [])
        segment.extend([type(packet)(packet.data + filler, packet.time_s, True, packet.format)])
        return self.store.save(segment).id

    def listed(self):
        ids = [clip.id for clip in self.catalogue.after("", 100)]
        assert sorted(ids) == sorted(path.stem for path in self.folder.path.glob("*.mp4"))
        return ids

    def assert_chain_holds(self):
        seals = [self.folder.seal(clip_id).read_bytes() for clip_id in self.listed()]
        claims = [read_seal(seal).claim for seal in seals]
        assert [claim.sequence for claim in claims] == list(range(1, len(seals) + 1))
        assert [claim.previous for claim in claims] == [
            None,
            *(hashlib.sha256(s).hexdigest() for s in seals[:-1]),
        ]


def test_seals_chain_across_restarts(state):
    for _ in range(3):
        shelf = Shelf(state)
        shelf.save()
        shelf.index.close()
    assert len(shelf.listed()) == 3
    shelf.assert_chain_holds()


@pytest.mark.parametrize("step", range(4))
def test_a_crash_after_any_write_of_a_clip_leaves_it_whole_or_absent(state, monkeypatch, step):
    shelf, real_fsync, calls = Shelf(state), os.fsync, iter(range(9))
    shelf.save()

    def fsync_or_die(descriptor):
        if next(calls) == step:
            shutil.copytree(state, state.with_name("crashed"))
        real_fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync_or_die)
        shelf.save()
    after = Shelf(state.with_name("crashed"))
    after.save()
    assert len(after.listed()) == (3 if step == 3 else 2)
    assert len(list(after.folder.path.iterdir())) == 2 * len(after.listed())
    after.assert_chain_holds()


@pytest.mark.parametrize("damage", ["header", "pages", "deleted"])
def test_a_damaged_index_is_made_again_from_the_seals(state, damage):
    shelf = Shelf(state)
    saved = [shelf.save(), shelf.save()]
    shelf.index.close()
    data = (state / INDEX_NAME).read_bytes()
    (state / INDEX_NAME).write_bytes(
        b"junk" * 2000 if damage == "header" else data[:4096] + b"\xee" * (len(data) - 4096)
    )
    if damage == "deleted":
        (state / INDEX_NAME).unlink()

    after = Shelf(state)
    saved.append(after.save())
    assert after.listed() == saved
    assert ("index" in after.problems.current()) == (damage != "deleted")
    after.assert_chain_holds()


def test_an_index_from_a_later_release_is_left_alone(state):
    Shelf(state).save()
    with sqlite3.connect(state / INDEX_NAME) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(StoreError, match="later release"):
        Shelf(state).save()
    assert not list(state.glob("*.damaged"))


def test_nothing_is_written_under_a_mount_that_has_gone(state, tmp_path):
    (disk := tmp_path / "usb").mkdir()
    shelf = Shelf(state, directory=str(disk))
    first = shelf.save()
    disk.rename(tmp_path / "unplugged")
    disk.mkdir()
    for run in (shelf, Shelf(state, directory=str(disk))):
        with pytest.raises(StoreError, match="not mounted"):
            run.save()
    assert not list(disk.iterdir())

    (tmp_path / "unplugged").replace(disk)
    second = shelf.save()
    assert shelf.listed() == [first, second]


def test_nor_under_one_that_was_missing_from_the_first_start(state, tmp_path, monkeypatch):
    (disk := tmp_path / "usb disk").mkdir()
    (tmp_path / "fstab").write_text(f"# disks\nUUID=1 {tmp_path}/usb\\040disk ext4 nofail 0 2\n")
    monkeypatch.setattr(folder_module, "FSTAB", tmp_path / "fstab")
    with pytest.raises(StoreError, match="not mounted"):
        Shelf(state, directory=str(disk)).save()
    assert not list(disk.iterdir())


def test_delivered_clips_make_room_first_and_an_unsent_one_never_goes_silently(state):
    shelf = Shelf(state, max_size_mb=1)
    waiting, sent, confirmed = (shelf.save(kilobytes=300) for _ in range(3))
    shelf.catalogue.mark(sent, "sent")
    shelf.catalogue.mark(confirmed, "confirmed")
    for leaving in (confirmed, sent, waiting):
        assert not shelf.problems.current()
        assert leaving in shelf.listed()
        shelf.save(kilobytes=300)
        assert leaving not in shelf.listed()
    assert "not yet sent" in shelf.problems.current()["retention"]
    assert shelf.problems.losses() == {"clips_unsent": 1}


def test_a_clip_that_somebody_removed_takes_no_room_and_counts_as_lost_if_it_was_unsent(state):
    shelf = Shelf(state, max_size_mb=1)
    first, removed, third = (shelf.save(kilobytes=300) for _ in range(3))
    shelf.folder.video(removed).unlink()
    fourth = shelf.save(kilobytes=300)
    assert shelf.listed() == [first, third, fourth]
    assert shelf.problems.losses() == {"clips_unsent": 1}


@pytest.mark.parametrize("then", ["save", "tidy"])
def test_a_clip_that_is_removed_in_the_midst_of_a_save_is_noticed(state, monkeypatch, then):
    def write_and_remove(*arguments):
        shelf.folder.video(removed).unlink()
        return write_mp4(*arguments)

    shelf = Shelf(state, max_size_mb=1)
    first, removed = (shelf.save(kilobytes=300) for _ in range(2))
    with monkeypatch.context() as patch:
        patch.setattr("edge.recording.store.write_mp4", write_and_remove)
        later = [shelf.save(kilobytes=300)]
    if then == "save":
        later.append(shelf.save(kilobytes=300))
    else:
        shelf.store.tidy()
    assert shelf.listed() == [first, *later]
    assert shelf.problems.losses() == {"clips_unsent": 1}


def test_the_free_space_floor_is_kept_but_not_by_giving_up_unsent_clips_in_vain(state, monkeypatch):
    shelf = Shelf(state, min_free_mb=1)
    waiting, sent = shelf.save(kilobytes=300), shelf.save(kilobytes=300)
    shelf.catalogue.mark(sent, "sent")
    monkeypatch.setattr(shelf.folder, "free_bytes", lambda: 1_500_000 - shelf.catalogue.totals()[1])
    shelf.store.tidy()
    assert shelf.listed() == [waiting]
    monkeypatch.setattr(shelf.folder, "free_bytes", lambda: 0)
    with pytest.raises(StoreError, match="disk is full"):
        shelf.save()
    assert shelf.listed() == [waiting]


def test_age_is_running_time_so_no_setting_of_the_clock_deletes_or_spares_a_clip(state):
    shelf = Shelf(state, keep_days=2)
    old = shelf.save()
    shelf.clock.advance(1.5 * DAY_S)
    young = shelf.save()
    shelf.clock.wall_offset_s += 400 * DAY_S
    shelf.store.tidy()
    assert shelf.listed() == [old, young]

    rebooted = StillClock()
    rebooted.time_s, rebooted.wall_offset_s = 5.0, 0.0  # in 1970
    after = Shelf(state, rebooted, keep_days=2)
    after.store.tidy()
    rebooted.advance(DAY_S)
    newest = after.save()
    assert after.listed() == sorted(after.listed()) == [young, newest]


def message(shelf, kind="activity"):
    serial = shelf.ids.new()
    return Message(serial, serial, kind, "start", b"{}")


def test_the_outbox_outlives_a_restart_and_puts_the_old_before_the_new(state):
    shelf = Shelf(state)
    outbox, (first, second) = (
        Outbox(shelf.history, shelf.clock, shelf.problems),
        (message(shelf), message(shelf)),
    )
    outbox.post(first)
    outbox.post(second)
    outbox.acknowledge(first)
    outbox.write_changes()

    after = Outbox(shelf.history, shelf.clock, shelf.problems)
    after.post(third := message(shelf))
    after.merge_with_disk()
    after.write_changes()
    assert [due.serial for due in after.due(9)[0]] == [second.serial, third.serial]


def test_an_alarm_waits_for_the_disk_only_a_moment(state):
    shelf = Shelf(state)
    outbox = Outbox(shelf.history, shelf.clock, shelf.problems)
    outbox.post(alarm := message(shelf))
    assert outbox.due(9) == ([], True)
    shelf.clock.advance(0.03)
    assert outbox.due(9) == ([alarm], False)


def test_a_full_outbox_drops_notices_before_alarms_and_says_so(state, monkeypatch):
    monkeypatch.setattr("edge.recording.outbox.MAX_WAITING", 2)
    shelf = Shelf(state)
    outbox = Outbox(shelf.history, shelf.clock, shelf.problems)
    for kind in ("activity", "lighting", "tamper"):
        outbox.post(message(shelf, kind))
    outbox.write_changes()
    assert [due.kind for due in outbox.due(9)[0]] == ["activity", "tamper"]
    assert shelf.problems.losses() == {"events_unsent": 1}
    assert len(shelf.history.after("", 9)) == 3


def test_old_events_are_forgotten_unless_they_are_still_to_be_sent(state):
    shelf = Shelf(state)
    sent, unsent = message(shelf), message(shelf)
    sent.delivered = True
    shelf.history.write([sent, unsent])
    shelf.history.save_pictures(sent.event_id, b"large", b"small")
    shelf.clock.advance(2 * DAY_S)
    shelf.history.forget_old(DAY_S)
    assert [kept.serial for kept in shelf.history.latest(9)] == [unsent.serial]
    assert shelf.history.thumbnail(sent.event_id) is shelf.history.snapshot() is None
