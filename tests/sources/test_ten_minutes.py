"""Every kind of source keeps one connection, good health and a quiet log, and then still sees a visitor."""

import functools
import itertools
import logging

import av
import cv2
import pytest

from edge.daemon.daemon import Daemon
from edge.recording.mp4 import write_mp4
from edge.sources.choose import feeds_for
from edge.sources.stream import StreamSource
from tests.support.picamera import SimulatedPi
from tests.support.rig import empty_pictures, settings_from, walker_pictures
from tests.support.rtsp_fronts import request_of, serve
from tests.support.time_lapse import LapsedStop, Paced, TimeLapse
from tests.support.videos import assert_playable, encode, played
from tests.support.waiting import until

RATE_HZ, QUIET_S, LENGTH_S = 2, 600, 625
SPEED = 100  # at which the RTSP server sends, since it keeps to real time


@functools.cache
def pictures():
    empty = itertools.cycle(empty_pictures())
    return [
        *itertools.islice(empty, QUIET_S * RATE_HZ),
        *walker_pictures()[::3],
        *itertools.islice(empty, 300),
    ]


def jpegs():
    return (cv2.imencode(".jpg", picture)[1].tobytes() for picture in pictures())


class Cameras:
    """Each method sets one up, and returns its settings."""

    def __init__(self, folder, rtsp, cleanup, monkeypatch):
        self._folder, self._rtsp, self._cleanup, self._patch = folder, rtsp, cleanup, monkeypatch
        self.pi = None

    def rtsp_h264(self):
        return {"url": self._rtsp.start(self._video("a.mp4")).url()}

    def rtsp_h265(self):
        params = {"x265-params": "log-level=none:keyint=4:bframes=0:pools=none"}
        packets = played(self._video("a.mkv", "libx265", **params)).packets
        write_mp4(video := self._folder / "a.hevc.mp4", packets)  # as `hvc1`, which the server needs
        return {"url": self._rtsp.start(video).url()}

    def rtsp_with_sub_stream(self):
        self._rtsp.start(*[self._video("a.mp4")] * 2)
        return {"url": self._rtsp.url(0), "analysis_url": self._rtsp.url(1)}

    def http_mjpeg(self):
        parts = (b"--next\r\nContent-Type: image/jpeg\r\n\r\n%s\r\n" % jpeg for jpeg in jpegs())
        return self._http("multipart/x-mixed-replace; boundary=next", [b"".join(parts)])

    def http_still_picture(self):
        return self._http("image/jpeg", jpegs())

    def http_mpeg_ts(self):
        return self._http("video/mp2t", [self._video("a.ts").read_bytes()])

    def usb_h264(self):
        return self._usb("libx264", "yuv420p")

    def usb_mjpeg(self):
        return self._usb("mjpeg", "yuvj422p")

    def usb_raw(self):
        return self._usb("rawvideo", "yuyv422")

    def file(self):
        return {"url": str(encode(self._folder / "a.mkv", pictures(), rate_hz=RATE_HZ))}

    def pi_camera(self):
        self.pi = SimulatedPi(self._patch).boot(4).attach()
        return {"url": "picamera", "width": 160, "height": 120}

    def _video(self, name, codec="libx264", pixels="yuv420p", **options):
        return encode(self._folder / name, pictures(), codec, pixels, RATE_HZ * SPEED, g="4", **options)

    def _http(self, kind, bodies):
        head, bodies = f"HTTP/1.1 200 OK\r\nContent-Type: {kind}\r\n\r\n".encode(), iter(bodies)
        port = serve(self._cleanup, lambda client: request_of(client) and client.sendall(head + next(bodies)))
        return {"url": f"http://127.0.0.1:{port}/"}

    def _usb(self, codec, pixels):
        video, real = str(self._video("a.nut", codec, pixels)), av.open
        self._patch.setattr(
            av, "open", lambda *a, **k: real(video) if a[0] == "/dev/video9" else real(*a, **k)
        )
        return {"url": "/dev/video9"}


def pace(source, clock):
    source = getattr(source, "source", source)  # of a pair
    if isinstance(source, StreamSource):
        connect = source._camera.connect
        source._camera.connect = lambda *arguments: Paced(connect(*arguments), clock, RATE_HZ, SPEED)
        return True
    return False


@pytest.mark.parametrize("kind", [name for name in vars(Cameras) if not name.startswith("_")])
def test_ten_minutes_of(kind, state, tmp_path, rtsp, cleanup, monkeypatch, caplog):
    cameras, clock = Cameras(tmp_path, rtsp, cleanup, monkeypatch), TimeLapse()
    settings = settings_from(source=getattr(cameras, kind)() | {"fps": RATE_HZ})
    feeds = feeds_for(settings.source, clock)
    streams = sum(pace(feed.source, clock) for feed in feeds)
    if kind == "http_still_picture":  # which keeps its own pace, and stamps by the clock
        monkeypatch.setattr(Paced, "pictures", lambda paced: paced._connection.pictures())
    state.mkdir()
    daemon, began_s = Daemon(settings, state, clock, feeds), clock.now_s()
    for capture in daemon._captures:
        capture.stopping = LapsedStop(clock)
    daemon.start()
    cleanup.callback(daemon.stop)
    cleanup.callback(lambda: [capture.ask_to_stop() for capture in daemon._captures] and clock.end())

    for second in range(1, LENGTH_S):
        while clock.now_s() < began_s + second:
            if cameras.pi:
                cameras.pi.show(pictures()[round((clock.now_s() - began_s) * RATE_HZ)], clock, RATE_HZ)
            else:
                clock.jump(sleepers=len(feeds))
            assert daemon.analyser.has_room(30)
        if second % 30 == 0:  # idle threads rest in real time
            until(lambda: all(w.wake() or clock.now_s() - w._beat_s < 5 for w in daemon.workers))
        daemon.tick()
        assert daemon.health().ok, (second, daemon.health().problems)

    assert clock.connections == streams
    assert daemon.health().fps == pytest.approx(RATE_HZ, abs=0.3)
    assert not [r.message for r in caplog.records if r.levelno >= logging.WARNING and "edge." in r.name]
    (start,) = until(lambda: [m for m in daemon.history.after("", 100) if m.phase == "start"])
    assert start.kind == "activity"
    clip = until(lambda: daemon.store.catalogue.after("", 1))[0]
    assert len(assert_playable(daemon.store.folder.video(clip.id))) >= 5 * RATE_HZ
