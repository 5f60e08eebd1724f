"""Keeping, as an owner does it: by command line and MQTT, on a camera and on a hub."""

import json

import pytest

from edge.archive import keeping
from edge.archive.span import Span
from edge.config.hub import HubSettings
from edge.core.errors import InputError
from edge.hub.keeper import Keeper
from tests.support.command import assert_refused, edgewatch
from tests.support.filing import START
from tests.support.waiting import until

YEAR_S = 365 * 86_400


def left_after_a_year(cabinet):
    for _ in range(2):
        for store in (cabinet.alarms, cabinet.all_day):
            store.tidy()
        cabinet.clock.advance(YEAR_S)
    return sorted(path.stem for path in cabinet.alarms.folder.path.rglob("*.mp4"))


def test_an_event_and_a_span_outlast_retention_and_a_lost_index_until_they_are_released(make_cabinet, state):
    cabinet = make_cabinet()
    alarm, _ = cabinet.file_now(events=["burglar"]), cabinet.file_now(events=["cat"])
    span = ("--from", "2027-01-15T08:20:00Z", "--to", "2027-01-15T08:30:00Z")
    assert "burglar is kept: 1 clip " in edgewatch("keep", "--event", "burglar").stdout
    assert "is kept: 0 clips " in edgewatch("keep", state, *span).stdout
    cabinet.clock.advance(300)
    segment = cabinet.file_now(cabinet.all_day)
    assert left_after_a_year(cabinet) == [alarm.id, segment.id]

    cabinet.close()
    for index in state.glob("*.sqlite"):
        index.unlink()
    cabinet = make_cabinet()
    assert left_after_a_year(cabinet) == [alarm.id, segment.id]
    assert "1 clip " in edgewatch("export", "--event", "burglar", cwd=state.parent).stdout
    listed = edgewatch("keep").stdout.splitlines()
    assert len(listed) == 2
    for line in listed:
        assert "is released" in edgewatch("keep", "--release", *line.partition("  (")[0].split()).stdout
    assert left_after_a_year(cabinet) == []


def test_a_mark_that_comes_after_the_plan_was_made_still_holds(make_cabinet, monkeypatch):
    cabinet = make_cabinet()
    clip, shelf = cabinet.file_now(events=["burglar"]), cabinet.alarms.shelf
    shelf.marks.add("burglar", [], START)
    monkeypatch.setattr(shelf, "apply_marks", lambda on_progress: None)
    assert left_after_a_year(cabinet) == [clip.id]


def test_bad_input_is_named_and_marks_are_limited(make_cabinet, state, monkeypatch):
    make_cabinet().file_now(events=["burglar"])
    assert_refused(edgewatch("keep", "--event", "ghost"), "there is no event ghost")
    assert_refused(edgewatch("keep", "--release"), "either --event, or --from and --to")
    assert_refused(edgewatch("keep", "--release", "--event", "burglar"), "is not marked")
    monkeypatch.setattr(keeping, "MAX_MARKS", 1)
    marks = keeping.Marks(state / "clips")
    for _ in range(2):
        marks.add("burglar", [], START)
    with pytest.raises(InputError, match="release some"):
        marks.add(Span.lasting(START, 1), [], START)


def test_a_camera_says_when_kept_video_leaves_no_room_and_still_records(make_cabinet):
    cabinet = make_cabinet(max_size_mb=1)
    kept = [cabinet.file_now(events=["burglar"], kilobytes=300).id for _ in range(3)]
    cabinet.alarms.shelf.marks.add("burglar", [], START)
    later = [cabinet.file_now(kilobytes=100).id for _ in range(3)]
    assert [clip.id for clip in cabinet.alarms.catalogue.after("", 9)] == [*kept, *later[1:]]
    assert "no room within recording.max_size_mb" in cabinet.problems.current()["kept"]


def test_by_mqtt_camera_and_hub_each_keep_their_own(broker, listen, make_camera, make_hub):
    camera, desk, hub, rig = listen(), listen(camera="_hub/door"), make_hub(), make_camera()
    rig.visit()
    rig.visit()
    hub.wait_for_everything(rig)
    event = hub.events()[1]
    keeper = Keeper(HubSettings(keep_days=1), hub.receiver.shelves, hub.clock, hub.problems)
    for listener in (camera, desk):
        assert "no event" in listener.ask("keep", event="ghost")["error"]
        assert "needs either" in listener.ask("keep")["error"]
        assert listener.ask("keep", event=event["id"])["stored"] == len(event["clips"])
        assert listener.ask("keep", time=START, duration_s=10)["stored"] == 0
        assert listener.ask("release", time=START, duration_s=10)["ok"]
        assert [mark["event"] for mark in listener.ask("list", of="kept")["kept"]] == [event["id"]]
    assert "only `keep`" in desk.ask("record")["error"]
    assert "no folder" in listen(camera="_hub/yard").ask("list", of="kept")["error"]

    for clock in (rig.clock, hub.clock):
        clock.advance(YEAR_S)
    keeper.tidy()
    assert hub.clip_ids() == event["clips"]
    rig.until(lambda: [clip.id for clip in rig.clips()] == event["clips"])
    rig.until(lambda: {stored["id"] for stored in rig.stored_events()} == {event["id"]})
    health = rig.until(lambda: (health := rig.daemon.health()).kept_bytes == health.clips_bytes and health)
    assert list(health.deleted) == ["recording.keep_days"]

    (hub.out / "door/kept/damaged.keep").touch()
    keeper.tidy()
    assert "kept" in json.loads(until(lambda: desk.last("health")))["problems"]
