"""Events, clips and checks."""

import hashlib
import io
import json
import threading
import zipfile

import pytest

from edge.archive.index import StoreError
from edge.daemon.checks import MAX_CHECKS_WAITING
from edge.recording.history import Message
from edge.web.archive import PAGE_LENGTH
from tests.support.filing import START, stream
from tests.support.waiting import until


@pytest.fixture
def site(make_site):
    return make_site(simple_detector=True)


def test_an_alarm_is_listed_with_its_picture_and_clips(site):
    clip = site.record_visit()
    [event] = site.get("/api/events").json()["items"]
    assert (event["kind"], event["phase"]) == ("activity", "end")
    assert site.get(f"/api/events/{event['id']}/thumbnail").body.startswith(b"\xff\xd8")
    assert site.get(f"/api/events/{event['id']}/clips").json()[0]["id"] == clip.id
    assert site.get("/api/clips").json()["items"][-1]["id"] == clip.id
    assert hashlib.sha256(site.get(f"/clips/{clip.id}.mp4").body).hexdigest() == clip.sha256
    assert site.get(f"/clips/{clip.id}.seal").body == site.daemon.store.folder.seal(clip.id).read_bytes()


def test_pages_hold_each_event_once_while_new_ones_come(site):
    def add(number, kind="activity"):
        name = f"{number:03}"
        site.daemon.history.write([Message(name, name, kind, "end", json.dumps(number).encode(), True)])

    for number in range(2 * PAGE_LENGTH):
        add(number)
    first = site.get("/api/events").json()
    add(100, "lighting")
    second = site.get(f"/api/events?before={first['older']}").json()
    assert first["items"] + second["items"] == list(range(2 * PAGE_LENGTH))[::-1]
    assert second["older"] is None
    assert site.get("/api/events").json() == first
    assert site.get("/api/events?all").json()["items"][0] == 100


def test_ranges(site):
    clip = site.record_visit()
    path, whole = f"/clips/{clip.id}.mp4", site.daemon.store.folder.video(clip.id).read_bytes()
    size = len(whole)
    for wanted, start, end in (
        ("0-1", 0, 2),
        ("100-", 100, size),
        ("-7", size - 7, size),
        ("5-99999999", 5, size),
    ):
        reply = site.get(path, Range=f"bytes={wanted}")
        assert (reply.status, reply.body) == (206, whole[start:end])
        assert reply.headers["Content-Range"] == f"bytes {start}-{end - 1}/{size}"
    beyond = site.get(path, Range=f"bytes={size}-")
    assert (beyond.status, beyond.headers["Content-Range"]) == (416, f"bytes */{size}")
    head = site.send("HEAD", path)
    assert (head.body, head.headers["Content-Length"]) == (b"", str(size))


def test_no_file_is_served_but_the_store_s_own(site, state):
    clip, folder = site.record_visit(), site.daemon.store.folder
    (state / "outside.mp4").write_text("private")
    folder.video("unlisted").write_text("private")
    folder.seal(clip.id).unlink()
    folder.seal(clip.id).symlink_to(state / "outside.mp4")
    for path in (
        "/clips/../outside.mp4",
        "/clips/..%2Foutside.mp4",
        "/clips/unlisted.mp4",
        f"/clips/{clip.id}.seal",
        f"/api/clips/{clip.id}/report",
        "/static/../server.py",
        "/static/%00.js",
    ):
        assert site.get(path).status == 404, path


def test_a_broken_store_is_named_and_the_rest_goes_on(site, monkeypatch):
    def fail(*arguments):
        raise StoreError("the disk is gone")

    monkeypatch.setattr(site.daemon.history, "latest", fail)
    reply = site.get("/api/events")
    assert (reply.status, reply.body) == (503, b"the disk is gone\n")
    assert site.get("/api/status").status == 200


def test_asking_again_for_a_running_check_starts_no_other(site, monkeypatch):
    clip, may_end, checked = site.record_visit(), threading.Event(), []

    def slow_check(request):
        checked.append(request.clip_id)
        may_end.wait(30)
        return {"verdict": "authentic"}

    monkeypatch.setattr(site.daemon.checks, "_check", slow_check)
    path = f"/api/clips/{clip.id}/check"
    assert site.get(path).status == 404
    assert {site.send("POST", path).status for _ in range(MAX_CHECKS_WAITING + 2)} == {202}
    assert site.get(path).json() == {"running": True}
    may_end.set()
    assert until(lambda: site.get(path).json().get("verdict")) == "authentic"
    assert checked == [clip.id]


def test_an_alarm_that_an_earlier_release_sealed_is_played_once_and_still_exported(make_cabinet, make_site):
    cabinet = make_cabinet()
    cabinet.ids.run = lambda: None
    segment, alarm = cabinet.file(stream(), cabinet.all_day), cabinet.file(stream()[10:30])
    cabinet.close()
    site, query = make_site(recording={"all_day": {"enabled": True}}), f"from={START}&to=2027-01-15T09:00Z"
    assert [clip["id"] for clip in site.get(f"/api/recording?{query}").json()] == [segment.id]
    with zipfile.ZipFile(io.BytesIO(site.get(f"/api/export.zip?{query}").body)) as export:
        seals = {name.rpartition("/")[2] for name in export.namelist() if name.endswith(".seal")}
    assert seals == {f"{segment.id}.seal", f"{alarm.id}.seal"}
