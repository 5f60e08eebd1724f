import errno
import json
import os
import shutil
from types import SimpleNamespace

import pytest

from edge.config.hub import HubSettings
from edge.core.problems import Problems
from edge.forensics.audit.folder import audit_folder
from edge.hub import deletion_log
from edge.hub.retention import Retention
from tests.support.chains import sealed_chain
from tests.support.hub import lines_of
from tests.support.waiting import StillClock, until

DAY_S = 86_400
CLIP_BYTES = 1_000_000  # with its seal, a little under a megabyte


class Shelf:
    """Two cameras' clips, which arrived in turn, a day apart. The newest is a day old."""

    def __init__(self, out):
        self.out, self.clock = out, StillClock()
        self.problems = Problems(self.clock)
        chains = [
            sealed_chain(out / name, 3, size_bytes=CLIP_BYTES, camera=name) for name in ("door", "yard")
        ]
        self.clips = [clip for pair in zip(*chains, strict=True) for clip in pair]
        for days, clip in enumerate(reversed(self.clips), 1):
            self.date(clip, self.clock.wall_s() - days * DAY_S)
            (clip.parent / "clips.jsonl").touch()

    def date(self, clip, time_s):
        os.utime(clip, (time_s, time_s))

    def tidy(self, cameras=(), **limits):
        """Returns the clips that are left."""
        Retention(HubSettings(**limits), self.out, cameras, self.clock, self.problems).tidy()
        return [clip for clip in self.clips if clip.exists()]


@pytest.fixture
def shelf(tmp_path):
    return Shelf(tmp_path / "out")


@pytest.mark.parametrize(
    ("limits", "free_mb", "left"),
    [
        ({"keep_days": 3.5}, 0, 3),
        ({"max_size_mb": 2}, 0, 2),
        ({"min_free_mb": 500}, 499, 4),
        ({"keep_days": 7, "max_size_mb": 6, "min_free_mb": 500}, 500, 6),
    ],
)
def test_the_oldest_of_all_cameras_go_until_the_limit_is_kept(shelf, monkeypatch, limits, free_mb, left):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=free_mb << 20))
    assert shelf.tidy(**limits) == shelf.clips[-left:]
    assert len(list(shelf.out.glob("*/*.seal"))) == left
    notes = [note for name in ("door", "yard") for note in lines_of(shelf.out / name / "deleted.jsonl")]
    assert [note["limit"] for note in notes] == [f"hub.{next(iter(limits))}"] * (6 - left)


@pytest.mark.parametrize(("free_mb", "left"), [(400, 6), (249, 4), (10, 6)])
def test_a_disk_that_something_else_has_filled_does_not_cost_all_the_clips(shelf, monkeypatch, free_mb, left):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=free_mb << 20))
    assert len(shelf.tidy(min_free_mb=500)) == left
    assert "even with no clips" in shelf.problems.current()["retention"]


def test_only_this_receivers_clips_are_touched(shelf, tmp_path):
    put_aside = sealed_chain(shelf.out / "saved", 1)
    elsewhere = shutil.copytree(shelf.out / "door", tmp_path / "elsewhere")
    (shelf.out / "link").symlink_to(elsewhere)
    holiday = shutil.copy2(shelf.clips[0], shelf.out / "door/holiday.mp4")
    shelf.clock.advance(10_000 * DAY_S)
    assert shelf.tidy(["door"], keep_days=1) == shelf.clips[1::2]
    assert shelf.tidy(keep_days=1) == []
    assert all(path.exists() for path in (*put_aside, holiday, elsewhere / "c001.mp4"))


def test_a_clip_that_arrived_before_the_hubs_clock_was_set_is_not_taken_for_ancient(shelf):
    shelf.date(shelf.clips[-1], 60)
    assert shelf.tidy(keep_days=3650) == shelf.clips


def test_a_disk_too_full_for_the_log_is_still_cleared(shelf, monkeypatch):
    append_line = deletion_log.append_line

    def append_if_room(path, line):
        if shelf.clips[0].exists():
            raise OSError(errno.ENOSPC, "No space left on device")
        return append_line(path, line)

    monkeypatch.setattr(deletion_log, "append_line", append_if_room)
    assert shelf.tidy(keep_days=5.5) == shelf.clips[1:]
    assert [note["id"] for note in lines_of(shelf.out / "door/deleted.jsonl")] == ["c001"]


def test_audit_shows_what_was_deleted_but_the_unsigned_log_closes_no_gap(shelf):
    shelf.tidy(keep_days=5.5)
    result = audit_folder(shelf.out, {})
    assert (result.whole, result.missing, result.deleted) == (True, [], [1])
    shelf.date(shelf.clips[3], shelf.clock.wall_s() - 9 * DAY_S)
    shelf.tidy(keep_days=8)
    result = audit_folder(shelf.out / "yard", {})
    assert (result.whole, result.missing, result.deleted) == (False, [2], [2])
    assert "its retention made this gap" in result.findings[0].text


def test_receive_deletes_and_even_without_its_ledger_does_not_fetch_again(
    tmp_path, broker, listen, make_camera, launch
):
    rig, out, settings = make_camera(), tmp_path / "out", tmp_path / "hub.yaml"
    rig.visit()
    old = rig.until(lambda: len(clips := rig.clips()) == 2 and [clip.id for clip in clips])

    def receive(name, retention):
        settings.write_text(f"mqtt: {{broker: '{broker.url}'}}\nhub: {retention}")
        return launch("receive", "--out", out, "--config", settings, STATE_DIRECTORY=str(tmp_path / name))

    first = receive("first", "{}")
    until(lambda: len(lines_of(out / "door/clips.jsonl")) == 2)
    first.kill()
    for video in out.glob("door/*.mp4"):
        os.utime(video, (1.7e9, 1.7e9))
    receive("second", "{keep_days: 30}")
    until(lambda: not list(out.glob("door/*.seal")))
    listener = listen()
    listener.publish("command", json.dumps({"action": "send", "clip": old[0]}))
    rig.visit()
    until(lambda: len(lines_of(out / "door/clips.jsonl")) >= 4)
    assert [note["id"] for note in lines_of(out / "door/deleted.jsonl")] == old
    assert [note["id"] for note in lines_of(out / "door/clips.jsonl")] == [clip.id for clip in rig.clips()]
