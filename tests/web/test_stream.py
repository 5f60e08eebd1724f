"""The live view, with FFmpeg and PyAV as its viewers."""

import http.client
import io
import itertools
import socket
import subprocess
import threading
from dataclasses import replace

import av
import cv2
import numpy as np
import pytest

from edge.recording.tap import MAX_BEHIND_S
from edge.web import stream as stream_module
from edge.web.limits import MAX_STREAMS
from edge.web.mpegts import transport_stream
from tests.support.filing import stream
from tests.support.needs import program
from tests.support.page import basic
from tests.support.waiting import StillClock, until

PASSWORD = "open sesame"


@pytest.fixture
def site(make_site):
    """Its camera sends only what the test tells it to."""
    return make_site({"password": PASSWORD}, simple_detector=True, clock=StillClock())


@pytest.fixture
def watch(site, cleanup):
    def connect():
        connection = http.client.HTTPConnection(*site.address, timeout=30)
        connection.connect()
        connection.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
        connection.request("GET", "/live.ts", headers={"Authorization": basic(PASSWORD)})
        cleanup.callback(connection.close)
        return cleanup.enter_context(connection.getresponse())

    return connect


def url_of(site):
    return site.url.replace("://", "://anyone:open%20sesame@") + "live.ts"


def frames_in(data):
    with av.open(io.BytesIO(data), format="mpegts") as container:
        return list(container.decode(video=0))


@pytest.mark.parametrize("options", [{}, {"bf": "3", "b_strategy": "0"}, {"codec": "libx265"}], ids=str)
@pytest.mark.parametrize("start", [0, 20])
def test_every_frame_arrives_as_the_camera_encoded_it_and_at_its_time(options, start):
    packets = stream(**options)
    data = b"".join(transport_stream(packets[:start], packets[start], packets[start + 1 :]))
    with av.open(io.BytesIO(data), format="mpegts") as container:
        sent = [packet for packet in container.demux(video=0) if packet.size]
    assert all(its.data[1:] in bytes(ours) for ours, its in zip(sent, packets[start:], strict=True))
    assert (np.diff([packet.dts for packet in sent]) > 0).all()
    frames = frames_in(data)
    assert len(frames) == len(sent)
    assert np.diff([frame.time for frame in frames[-40:]]) == pytest.approx(0.1)


def test_ffmpeg_and_pyav_log_in_and_play_without_waiting_for_another_frame(site, monkeypatch):
    monkeypatch.setattr(stream_module, "CAMERA_SILENT_S", 600)
    site.rig.idle(8)
    line = [program("ffmpeg"), "-v", "error", "-i", url_of(site), "-frames:v", "1", "-f", "rawvideo", "-"]
    result = subprocess.run(line, capture_output=True, timeout=30, check=True, stdin=subprocess.DEVNULL)
    assert (len(result.stdout), result.stderr) == (160 * 120 * 3 // 2, b"")
    with av.open(url_of(site), timeout=30) as container:
        assert next(container.decode(video=0)).width == 160
    site.rig.idle(1)  # by which the server learns that they have left


def test_other_viewers_start_at_the_last_keyframe_and_follow_until_the_camera_is_silent(
    site, watch, monkeypatch
):
    site.rig.idle(7.5)
    reply = watch()
    assert reply.headers["Content-Type"] == "video/mp2t"
    site.rig.idle(2)
    monkeypatch.setattr(stream_module, "CAMERA_SILENT_S", 0.01)
    site.rig.idle(0.1)
    assert len(frames_in(reply.read())) == 26
    site.daemon.clock.advance(60)
    for path in ("/live.ts", "/live.jpg"):
        assert site.get(path, Authorization=basic(PASSWORD)).status == 503


def test_stalled_viewers_are_dropped_and_hold_up_neither_the_page_nor_capture(site, watch):
    site.rig.idle(1)
    threads_before = threading.active_count()
    stalled = [watch() for _ in range(MAX_STREAMS)]
    assert [reply.status for reply in (*stalled, watch())] == [200] * MAX_STREAMS + [429]

    filler, sent_bytes = b"\0\0\1\x0c" + b"\xff" * 20_000 + b"\x80", 0
    for packet in itertools.islice(itertools.cycle(stream()), round(30 * MAX_BEHIND_S)):
        site.daemon.clock.advance(0.1)
        site.rig.camera.sink.take_packet(
            replace(packet, data=packet.data + filler, time_s=site.daemon.clock.now_s())
        )
        sent_bytes += len(filler)
    assert site.get("/api/status", Authorization=basic(PASSWORD)).status == 200
    assert all(len(reply.read()) < sent_bytes for reply in stalled)  # it ends
    until(lambda: threading.active_count() <= threads_before)
    assert watch().status == 200


def test_the_picture_is_the_current_one_and_both_need_the_password(site):
    assert [site.get(path).status for path in ("/live.ts", "/live.jpg")] == [401, 401]
    for level in (40, 120):
        site.rig.show([np.full((120, 160, 3), level, np.uint8)] * 2)
        reply = site.get("/live.jpg", Authorization=basic(PASSWORD))
        picture = cv2.imdecode(np.frombuffer(reply.body, np.uint8), cv2.IMREAD_COLOR)
        assert (reply.headers["Content-Type"], picture.mean()) == ("image/jpeg", pytest.approx(level, abs=2))


def test_asking_for_the_headers_alone_takes_no_place(site):
    site.rig.idle(1)
    for _ in range(MAX_STREAMS + 1):
        assert site.send("HEAD", "/live.ts", Authorization=basic(PASSWORD)).status == 200
