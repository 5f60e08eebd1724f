"""Finding a moment, exporting it, and checking an uploaded copy."""

import io
import shutil
import zipfile
from types import SimpleNamespace

import pytest

from edge.demo.scene import write_video
from edge.web import exports
from edge.web.limits import MAX_COPY_BYTES
from tests.support.videos import decode
from tests.support.waiting import until


@pytest.fixture
def site(make_site):
    return make_site(simple_detector=True)


def offer(site, size_bytes, name="../copy.mp4"):
    return site.send("POST", "/api/copies", {"name": name, "size_bytes": size_bytes})


def put(site, path, piece):
    return site.send("PUT", path, piece, Content_Type="application/octet-stream")


def checked(site, data):
    """The copy's path and its result."""
    terms = offer(site, len(data)).json()
    path, size = f"/api/copies/{terms['id']}", terms["piece_bytes"]
    for offset in (0, *range(0, len(data), size)):
        assert put(site, f"{path}/{offset}", data[offset : offset + size]).status == 200
    assert site.send("POST", f"{path}/check").status == 202
    return path, until(lambda: (r := site.get(f"{path}/check").json()) != {"running": True} and r, 300)


def scratch_files(site):
    return [path.name for path in site.daemon.store.folder.path.glob(".scratch/*/*")]


def test_an_event_is_exported_and_leaves_nothing_behind(site, monkeypatch):
    clip = site.record_visit()
    query = f"?event={clip.events[0]}"
    reply = site.get(f"/api/export.zip{query}")
    assert reply.headers["Content-Disposition"].startswith('attachment; filename="door-20')
    with zipfile.ZipFile(io.BytesIO(reply.body)) as archive:
        packed = {name.partition("/")[2]: archive.read(name) for name in archive.namelist()}
    assert packed[f"clips/{clip.id}.mp4"] == site.get(f"/clips/{clip.id}.mp4").body
    assert {"README.html", "video.mp4", "camera.pub", "SHA256SUMS"} < set(packed)
    until(lambda: not scratch_files(site) and site.get(f"/api/export{query}").status == 200)

    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=10**6))
    assert b"has no room" in site.get(f"/api/export{query}").body
    monkeypatch.setattr(exports, "MAX_EXPORT_BYTES", 100)
    assert site.get(f"/api/export.zip{query}").status == 413


@pytest.mark.parametrize(
    ("query", "status"),
    [
        ("event=none", 404),
        ("from=2020-01-01T00:00Z&to=2020-01-01T01:00Z", 404),
        ("from=2020-01-01&to=2021-01-01", 400),
        ("from=0001-01-01&to=9999-12-31", 400),
        ("", 400),
    ],
)
def test_an_export_of_nothing_is_refused(site, query, status):
    assert site.get(f"/api/export.zip?{query}").status == status


def test_an_uploaded_copy_is_compared_with_the_store(site, tmp_path):
    clip = site.record_visit()
    pictures = [picture for _, picture in decode(site.daemon.store.folder.video(clip.id))]
    path, result = checked(site, write_video(tmp_path / "copy.mp4", pictures, 10).read_bytes())
    assert result["verdict"] == "consistent", result
    assert clip.id in site.get(f"{path}/report").body.decode()
    assert scratch_files(site) == ["report.html"]


def test_an_upload_that_is_no_video_is_named_as_such(site):
    _, result = checked(site, b"words " * 50_000)
    assert result["error"] == "copy: not a video file"
    assert not scratch_files(site)


def test_an_upload_keeps_to_its_stated_size_and_gives_way_to_the_next(site):
    assert offer(site, MAX_COPY_BYTES + 1).body == b"the copy is larger than the limit of 200 MB\n"
    path = f"/api/copies/{offer(site, 10).json()['id']}"
    pieces = [(0, 11), (1, 1), (-1, 1), (0, 6), (6, 5)]
    statuses = [put(site, f"{path}/{offset}", bytes(size)).status for offset, size in pieces]
    assert statuses == [400, 400, 400, 200, 400]
    assert site.send("POST", f"{path}/check").status == 400
    offer(site, 10, "other.mov")
    assert put(site, f"{path}/6", bytes(4)).status == 404
    assert scratch_files(site) == ["other"]
