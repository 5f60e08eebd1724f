import errno
import json
import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from edge.archive import shelf as shelf_module
from edge.archive.catalogue import Clip
from edge.archive.keeping import Marks
from edge.archive.span import Span
from edge.config.hub import HubSettings
from edge.core.problems import Problems
from edge.forensics.audit.folder import audit_folder
from edge.hub import ledger
from edge.hub.keeper import Keeper
from edge.hub.shelves import on_disk
from edge.seal.format import read_claim
from tests.support.chains import remove, sealed_clip
from tests.support.hub import lines_of, shelves_of
from tests.support.waiting import StillClock, until

DAY_S = 86_400
CLIP_BYTES = 1_000_000  # with its seal, a little under a megabyte
FIRST_MINUTE = Span.lasting("2027-03-01T00:01:00Z", 10)  # that of each camera's first clip


class Site:
    """Two cameras' clips, which arrived in turn, a day apart. The newest is a day old."""

    def __init__(self, root):
        self.out, self.state, self.clock, self.clips = root / "out", root / "state", StillClock(), []
        self.problems, self.shelves = Problems(self.clock), shelves_of(self.out, self.state, self.clock)
        for number in (1, 2, 3):
            for name in ("door", "yard"):
                after = self.clips[-2] if number > 1 else None
                self.clips.append(
                    sealed_clip(self.out / name, number, after, size_bytes=CLIP_BYTES, camera=name)
                )
                self.tidy()
                self.clock.advance(DAY_S)

    def tidy(self, **limits):
        """Returns the clips that are left."""
        keeper = Keeper(HubSettings(**limits), self.shelves, self.clock, self.problems)
        keeper.tidy()
        keeper.finish()
        return [clip for clip in self.clips if clip.exists()]

    def restart(self, cameras=()):
        self.shelves.index.close()
        self.shelves = shelves_of(self.out, self.state, self.clock, cameras)


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


@pytest.fixture
def set_free_mb(monkeypatch):
    return lambda mb: monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=mb << 20))


@pytest.mark.parametrize(
    ("limits", "free_mb", "left"),
    [
        ({"keep_days": 3.5}, 0, 3),
        ({"max_size_mb": 2}, 0, 2),
        ({"min_free_mb": 500}, 499, 4),
        ({"keep_days": 7, "max_size_mb": 6, "min_free_mb": 500}, 500, 6),
    ],
)
def test_the_oldest_of_all_cameras_go_until_the_limit_is_kept(site, set_free_mb, limits, free_mb, left):
    set_free_mb(free_mb)
    assert site.tidy(**limits) == site.clips[-left:]
    assert len(list(site.out.glob("*/*.seal"))) == left
    notes = [note for name in ("door", "yard") for note in lines_of(site.out / name / "deleted.jsonl")]
    assert [note["limit"] for note in notes] == [f"hub.{next(iter(limits))}"] * (6 - left)


@pytest.mark.parametrize(("free_mb", "left"), [(400, 6), (249, 4), (10, 6)])
def test_a_disk_that_something_else_has_filled_does_not_cost_all_the_clips(site, set_free_mb, free_mb, left):
    set_free_mb(free_mb)
    assert len(site.tidy(min_free_mb=500)) == left
    assert "even with no clips" in site.problems.current()["retention"]


def test_only_this_receivers_own_clips_are_touched_whatever_becomes_of_the_logs(site, tmp_path):
    site.tidy(keep_days=5.5)
    copied = shutil.copytree(site.out / "door", site.out / "burglary-keep")
    elsewhere = shutil.copytree(site.out / "door", tmp_path / "elsewhere")
    (site.out / "link").symlink_to(elsewhere)
    holiday = shutil.copy2(site.clips[2], site.out / "door/holiday.mp4")
    visitor = sealed_clip(site.out / "door", 7, camera="shed")
    (site.out / "door/deleted.jsonl").unlink()
    site.tidy()
    site.clock.advance(10_000 * DAY_S)
    site.tidy()
    site.restart(["door"])
    assert site.tidy(keep_days=1) == site.clips[1::2]
    site.restart()
    site.tidy()
    site.clock.advance(2 * DAY_S)
    assert site.tidy(keep_days=1) == []
    assert all(path.exists() for path in (copied / "c002.mp4", holiday, visitor, elsewhere / "c002.mp4"))


@pytest.mark.parametrize("loses_catalogue", [False, True])
def test_no_clock_and_no_files_date_makes_a_clip_old(site, loses_catalogue):
    site.clock.wall_offset_s += 400 * DAY_S
    for clip in site.clips:
        os.utime(clip, (60, 60))
    site.restart()
    if loses_catalogue:
        shutil.rmtree(site.state)
        site.restart()
    assert site.tidy(keep_days=7) == site.clips


def test_age_adds_up_over_restarts(site):
    site.tidy()
    site.clock.time_s = 5.0
    site.restart()
    assert site.tidy(keep_days=3.5) == site.clips[3:]


def test_a_clip_that_arrives_before_the_catalogue_is_first_opened_is_new(site):
    site.tidy()
    site.clock.time_s = 5.0
    site.restart()
    video, shelf = sealed_clip(site.out / "door", 4, site.clips[4]), site.shelves.of("door")
    shelf.add(Clip.claimed(read_claim(shelf.seal(video.stem)), **on_disk(shelf, video.stem)))
    assert site.tidy(keep_days=0.5) == []
    assert video.exists()


def test_clips_that_an_earlier_release_stored_go_in_the_order_of_their_arrival(site):
    for number, clip in enumerate(site.clips):
        os.utime(clip, (1.7e9 + number, 1.7e9 + number))
    site.shelves.index.close()
    shutil.rmtree(site.state)
    site.restart()
    assert site.tidy(max_size_mb=3) == site.clips[3:]


def test_clips_that_the_owner_removed_no_longer_count_against_the_size(site):
    remove(*site.clips[4:])
    assert site.tidy(max_size_mb=4) == site.clips[:4]


def test_a_disk_too_full_for_the_log_is_still_cleared(site, monkeypatch):
    append_lines = shelf_module.append_lines

    def append_if_room(path, *lines):
        if site.clips[0].exists():
            raise OSError(errno.ENOSPC, "No space left on device")
        return append_lines(path, *lines)

    monkeypatch.setattr(shelf_module, "append_lines", append_if_room)
    assert site.tidy(keep_days=5.5) == site.clips[1:]
    assert [note["id"] for note in lines_of(site.out / "door/deleted.jsonl")] == ["c001"]


def test_a_folder_that_cannot_be_written_does_not_hold_up_the_others(site, monkeypatch):
    def usage(path):
        return SimpleNamespace(free=(504 << 20) - CLIP_BYTES * len(list(site.out.glob("*/*.mp4"))))

    (site.out / "door/deleted.jsonl").symlink_to(site.out / "nowhere/log")
    monkeypatch.setattr(shutil, "disk_usage", usage)
    assert site.tidy(min_free_mb=500) == [*site.clips[::2], site.clips[5]]
    assert "door cannot be deleted" in site.problems.current()["retention"]


def test_nor_does_a_clip_that_may_not_be_deleted(site, monkeypatch):
    unlink = Path.unlink

    def unlink_unless_immutable(path, **options):
        if path == site.clips[0]:
            raise PermissionError(errno.EPERM, "Operation not permitted")
        unlink(path, **options)

    monkeypatch.setattr(Path, "unlink", unlink_unless_immutable)
    for _ in range(2):
        assert site.tidy(keep_days=1.5) == [site.clips[0], site.clips[5]]
    assert len(lines_of(site.out / "door/deleted.jsonl")) == 3


def test_kept_clips_stay_and_the_hub_says_when_they_leave_no_room(site, set_free_mb):
    marks = Marks(site.out / "door")
    marks.add(FIRST_MINUTE, [], "")
    assert site.tidy(max_size_mb=3) == [site.clips[0], *site.clips[4:]]
    assert not site.problems.current()
    set_free_mb(500)
    assert site.tidy(keep_days=0.1, max_size_mb=1) == site.clips[:1]
    assert "no room within hub.max_size_mb" in site.problems.current()["kept"]
    marks.remove(FIRST_MINUTE)
    assert site.tidy(keep_days=0.1, max_size_mb=1) == []
    assert not site.problems.current()


def test_a_mark_that_cannot_be_read_keeps_its_whole_folder(site):
    (site.out / "door/kept").mkdir()
    (site.out / "door/kept/x.keep").write_text('{"v": 2}')
    assert site.tidy(keep_days=0.1) == site.clips[::2]
    assert "x.keep cannot be read" in site.problems.current()["kept"]


def test_audit_shows_what_was_deleted_and_why_but_the_unsigned_log_closes_no_gap(site):
    site.tidy(keep_days=5.5)
    result = audit_folder(site.out, {})
    assert (result.whole, result.missing, result.deleted) == (True, [], [1])
    Marks(site.out / "yard").add(FIRST_MINUTE, [], "")
    site.tidy(max_size_mb=3)
    result = audit_folder(site.out / "yard", {})
    assert (result.whole, result.missing, result.deleted) == (False, [2], [2])
    assert "retention made this gap" in result.findings[0].text
    reasons = audit_folder(site.out / "door", {}).chains[0].deletions
    assert [(each.first, each.limit) for each in reasons] == [(1, "hub.keep_days"), (2, "hub.max_size_mb")]


def test_the_ledger_forgets_all_but_the_latest(tmp_path, monkeypatch):
    for name, count in (("MAX_EVENTS", 20), ("MAX_LINKS", 5), ("_TRIM_EVERY", 1)):
        monkeypatch.setattr(ledger, name, count)
    book = ledger.Ledger(tmp_path / "ledger")
    book.add_event("yard", "e000", "start")
    for number in range(100):
        book.add_event("door", f"e{number:03}", "start")
        book.add_link("door", b"key", ledger.Link(number, "", None))
    assert [n for n in range(100) if book.has_event("door", f"e{n:03}", "start")] == list(range(80, 100))
    assert (book.link_up_to("door", b"key", 94), book.link_up_to("door", b"key", 95).sequence) == (None, 95)
    assert book.has_event("yard", "e000", "start")


def test_receive_deletes_and_even_without_its_ledger_does_not_fetch_again(
    tmp_path, broker, listen, make_camera, launch
):
    rig, out, settings = make_camera(), tmp_path / "out", tmp_path / "hub.yaml"
    rig.visit()
    old = rig.until(lambda: len(clips := rig.clips()) == 2 and [clip.id for clip in clips])

    def receive(name, retention):
        settings.write_text(f"mqtt: {{broker: '{broker.url}'}}\nhub: {retention}")
        return launch("receive", "--out", out, "--config", settings, STATE_DIRECTORY=str(tmp_path / name))

    first = receive("first", "{keep_days: 0.000001}")
    until(lambda: len(lines_of(out / "door/deleted.jsonl")) == 2 and not list(out.glob("door/*.seal")))
    first.kill()
    receive("second", "{keep_days: 30}")
    listener = listen()
    listener.publish("command", json.dumps({"action": "send", "clip": old[0]}))
    rig.visit()
    until(lambda: len(lines_of(out / "door/clips.jsonl")) >= 4)
    assert [note["id"] for note in lines_of(out / "door/deleted.jsonl")] == old
    assert [note["id"] for note in lines_of(out / "door/clips.jsonl")] == [clip.id for clip in rig.clips()]
