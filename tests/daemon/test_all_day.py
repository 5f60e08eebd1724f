"""The all-day recording in the whole daemon, and what a hub sees of it."""

import json
from unittest.mock import patch

from edge.archive.catalogue import ASKED_SUFFIX
from tests.support.command import edgewatch
from tests.support.videos import assert_playable
from tests.support.waiting import until

ON = {"all_day": {"enabled": True}}


def segments_of(rig):
    return rig.daemon.all_day.store.catalogue.after("", 100)


def test_a_hub_gets_none_of_it_until_it_asks_and_its_chain_stays_whole(broker, make_camera, make_hub, listen):
    hub, listener, rig = make_hub(), listen(), make_camera(recording=ON)
    for _ in range(2):
        rig.visit()
        rig.idle(10)
    segment = until(lambda: segments_of(rig))[0]
    hub.wait_for_everything(rig)
    assert all(note["events"] for note in hub.clip_notes())

    reply = listener.ask("record", time=segment.start_time, duration_s=5)
    assert reply["clips"] == [segment.id + ASKED_SUFFIX]
    rig.until(lambda: segment.id + ASKED_SUFFIX in [note["id"] for note in hub.clip_notes()])
    assert {(note["seal"], note["chain"]) for note in hub.clip_notes()} == {("verified", "whole")}
    video = hub.out / "door" / f"{segment.id}{ASKED_SUFFIX}.mp4"
    assert len(assert_playable(video)) >= 290
    assert json.loads(edgewatch("check", video, "--json").stdout)["verdict"] == "authentic"
    assert not rig.problems


def test_it_records_while_disarmed_and_once_turned_off_what_it_left_runs_out(make_rig):
    rig = make_rig(simple_detector=True, recording=ON)
    rig.daemon.set_armed(False)
    rig.idle(2).stop()
    rig = make_rig(simple_detector=True).idle(2)
    (segment,) = segments_of(rig)
    assert len(assert_playable(rig.daemon.all_day.store.folder.video(segment.id))) == 20
    rig.clock.advance(8 * 86_400)
    rig.daemon.all_day.wake()
    until(lambda: not segments_of(rig))


def test_it_leaves_no_trace_where_it_was_never_on(make_rig, state):
    make_rig(simple_detector=True).idle(1).stop()
    assert not list(state.rglob("*all-day*"))


def test_its_fault_is_reported_and_alarms_are_still_recorded(make_rig, monkeypatch):
    monkeypatch.setattr("edge.recording.all_day.SEGMENT_S", 2.0)
    rig = make_rig(simple_detector=True, recording=ON)
    with patch.object(rig.daemon.all_day.store, "save", side_effect=RuntimeError("a library's own")):
        rig.idle(4)
        until(lambda: "a library's own" in rig.problems.get("all_day", ""))
        rig.visit()
        assert rig.until(rig.clips)
    rig.idle(4)
    until(lambda: segments_of(rig) and not rig.problems)
