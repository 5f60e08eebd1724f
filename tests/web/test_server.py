"""Starting, stopping, and clients that take more than their share."""

import socket
import subprocess
import sys
import threading

import psutil
import pytest

from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.daemon.daemon import Daemon
from edge.sources.source import Feed
from edge.web import listener
from edge.web.limits import MAX_BODY_BYTES, MAX_CONNECTIONS, MAX_HEADER_BYTES, MAX_VIEWERS, VIEWER_GONE_S
from edge.web.server import WebServer
from tests.support.command import assert_refused, edgewatch
from tests.support.rig import HandCamera, settings_from
from tests.support.waiting import until


def server_for(state, **web):
    state.mkdir(exist_ok=True)
    return WebServer(Daemon(settings_from(web=web), state, Clock(), [Feed("camera", HandCamera())]))


def stalled_download(site, clip, cleanup):
    client = cleanup.enter_context(socket.socket())
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
    client.settimeout(30)
    client.connect(site.address)
    client.sendall(f"GET /clips/{clip.id}.mp4 HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
    assert client.recv(12) == b"HTTP/1.1 200"


def large_clip(site):
    clip = site.record_visit()
    with site.daemon.store.folder.video(clip.id).open("ab") as video:
        video.truncate(8 << 20)
    return clip


@pytest.mark.parametrize(
    "web", [{"host": "0.0.0.0"}, {"host": "::"}, {"host": "pi.local"}, {"public_names": ["cam.example"]}]
)
def test_any_place_but_loopback_needs_a_password(state, web):
    with pytest.raises(InputError, match="needs a password"):
        server_for(state, **web)
    server_for(state, password="secret", **web)


def test_an_empty_password_file_is_no_password(state, tmp_path):
    (tmp_path / "password").write_text("\n")
    with pytest.raises(InputError, match="needs a password"):
        server_for(state, host="0.0.0.0", password_file=str(tmp_path / "password"))


def test_the_command_says_so_in_one_line():
    assert_refused(
        edgewatch("run", "--source", "rtsp://127.0.0.1:1/", "--web", "0.0.0.0:0"), "needs a password"
    )


def test_nothing_is_imported_while_the_page_is_off():
    script = "import sys, edge.cli.run; sys.exit(bool({'bottle', 'waitress', 'edge.web'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_a_port_that_is_taken_is_refused(site, state):
    server = server_for(state, port=site.address[1])
    with pytest.raises(InputError, match=rf"127.0.0.1:{site.address[1]}: Address already in use$"):
        server.start()
    server.stop()


def test_stopping_drops_its_clients_and_frees_the_port(site, state, cleanup):
    stalled_download(site, large_clip(site), cleanup)
    site.server.stop()
    until(lambda: not any(thread.name.startswith(("page", "waitress")) for thread in threading.enumerate()))
    again = server_for(state, port=site.address[1])
    again.start()
    cleanup.callback(again.stop)
    assert site.get("/metrics").status == 200


def test_stalled_clients_hold_up_neither_capture_nor_other_viewers(site, cleanup):
    clip = large_clip(site)
    for _ in range(12):
        stalled_download(site, clip, cleanup)
        cleanup.enter_context(socket.create_connection(site.address)).sendall(b"GET / HTTP/1.1\r\nHo")
    site.rig.idle(1)
    assert site.get("/api/live").json()["stamp"] == f"{site.rig.time_s:.3f}"
    assert not site.daemon.health().lost


@pytest.mark.skipif(sys.platform != "linux", reason="it takes TCP_USER_TIMEOUT")
def test_a_download_that_stalls_is_dropped(make_site, cleanup, monkeypatch):
    monkeypatch.setattr(listener, "SILENCE_S", 1)
    site = make_site()
    stalled_download(site, large_clip(site), cleanup)
    until(lambda: not any(file.path.endswith(".mp4") for file in psutil.Process().open_files()))


def test_idle_connections_cannot_shut_out_a_viewer(site, cleanup):
    idle = [
        cleanup.enter_context(socket.create_connection(site.address, timeout=20))
        for _ in range(MAX_CONNECTIONS + 5)
    ]
    assert site.get("/api/status").status == 200
    assert idle[0].recv(1) == b""


def test_large_requests_are_refused_before_they_are_read(site):
    assert site.send("PUT", "/api/tuning", Content_Length=str(MAX_BODY_BYTES + 1)).status == 413
    assert site.get("/", X_Filler="x" * MAX_HEADER_BYTES).status == 431


def test_requests_are_limited(site, monkeypatch):
    frozen_s = site.rig.clock.now_s()
    monkeypatch.setattr(site.rig.clock, "now_s", lambda: frozen_s)
    statuses = [site.get("/nothing").status for _ in range(202)]
    assert statuses == [404] * 200 + [429] * 2
    frozen_s += 1
    assert site.get("/metrics").status == 200


def test_viewers_are_limited_and_one_who_leaves_makes_room(site, monkeypatch):
    frozen_s = site.rig.clock.now_s()
    monkeypatch.setattr(site.rig.clock, "now_s", lambda: frozen_s)
    statuses = [site.get(f"/api/live?viewer={n}").status for n in (*range(MAX_VIEWERS + 1), 0)]
    assert statuses == [200] * MAX_VIEWERS + [429, 200]
    frozen_s += VIEWER_GONE_S + 1
    assert site.get("/api/live?viewer=late").status == 200
