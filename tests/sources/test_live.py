"""RTSP and HTTP against real servers, and V4L2 against what FFmpeg would open."""

import http.server
import threading

import av
import cv2
import numpy as np
import pytest

from edge.config.source import SourceSettings
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.demo.broker import free_port
from edge.recording.mp4 import write_mp4
from edge.sources.choose import feeds_for
from edge.sources.source import SourceError
from tests.support.rig import walker_pictures
from tests.support.videos import Collector, NoWaiting, assert_playable, encode


def until_it_fails(feed, cause):
    sink = Collector()
    with pytest.raises(SourceError, match=cause) as failure:
        feed.source.capture(sink, NoWaiting())
    return sink, str(failure.value)


def feed_for(url, **settings):
    return feeds_for(SourceSettings(url=url, **settings), Clock())[0]


@pytest.fixture
def walk(tmp_path):
    return encode(tmp_path / "walk.mp4", walker_pictures(), rate_hz=30, g="10")


def test_rtsp_gives_every_frame_and_its_end_is_a_fault(rtsp, walk, tmp_path):
    rtsp.start(walk, login="viewer:p@ss/w#rd")
    sink, _ = until_it_fails(feed_for(rtsp.url(login="viewer:p@ss/w#rd")), "ended|silent")
    write_mp4(tmp_path / "clip.mp4", sink.packets[10:])  # whose parameter sets came only with the session
    assert len(assert_playable(tmp_path / "clip.mp4")) == 20
    assert len(sink.frames) == 30
    assert np.diff([frame.time_s for frame in sink.frames[2:]]) == pytest.approx(1 / 30, abs=0.002)


def test_with_a_sub_stream_one_records_and_the_other_is_analysed(rtsp, walk, tmp_path):
    rtsp.start(encode(tmp_path / "large.mp4", walker_pictures((320, 240)), rate_hz=30), walk)
    feeds = feeds_for(SourceSettings(url=rtsp.url(0), analysis_url=rtsp.url(1)), Clock())
    main, small = (until_it_fails(feed, "ended|silent")[0] for feed in feeds)
    assert (len(main.packets), len(main.frames), len(small.packets), len(small.frames)) == (30, 0, 0, 30)
    assert small.frames[0].y.shape == (120, 160)


def test_rtsp_faults_name_their_cause_and_never_the_password(rtsp, walk):
    rtsp.start(walk, login="viewer:right")
    faults = {
        rtsp.url(login="viewer:hunter2"): "refused the login",
        rtsp.url("hunter2", login="viewer:right"): "no such stream",
        f"rtsp://viewer:hunter2@127.0.0.1:{free_port()}/0": "Connection refused",
    }
    for url, cause in faults.items():
        assert "hunter2" not in until_it_fails(feed_for(url), cause)[1]


@pytest.mark.parametrize(
    "url", ["ftp://127.0.0.1/x", "rtsp://", "rtsp://me:hunter2@127.0.0.1:port/", "rtsp:/me:hunter2@127.0.0.1"]
)
def test_a_url_that_can_never_work_is_refused_at_once(url):
    with pytest.raises(InputError, match="URL") as refusal:
        feed_for(url)
    assert "hunter2" not in str(refusal.value)


@pytest.fixture
def serve(cleanup):
    def start(content_type, body):
        class Handler(http.server.BaseHTTPRequestHandler):
            def do_GET(self):
                self.send_response(200)
                self.send_header("Content-Type", content_type)
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)

        server = cleanup.enter_context(http.server.HTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        cleanup.callback(server.shutdown)
        return f"http://127.0.0.1:{server.server_port}/video"

    return start


def test_mjpeg_over_http_is_encoded_once(serve, tmp_path):
    jpegs = [cv2.imencode(".jpg", picture)[1].tobytes() for picture in walker_pictures()]
    part = b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%s\r\n"
    url = serve("multipart/x-mixed-replace; boundary=frame", b"".join(part % (len(j), j) for j in jpegs))
    sink, _ = until_it_fails(feed_for(url), "ended")
    write_mp4(tmp_path / "clip.mp4", sink.packets)
    assert len(assert_playable(tmp_path / "clip.mp4")) == len(sink.frames) == 30


def test_a_web_page_is_no_camera(serve):
    until_it_fails(feed_for(serve("text/html", b"<html>Please log in</html>")), "not video")


@pytest.mark.parametrize(
    ("offered", "codec", "pixels"),
    [("h264", "libx264", "yuv420p"), ("mjpeg", "mjpeg", "yuvj422p"), ("rawvideo", "rawvideo", "yuyv422")],
)
def test_v4l2_takes_the_cheapest_format_that_the_device_offers(monkeypatch, tmp_path, offered, codec, pixels):
    recording, real_open, asked = encode(tmp_path / "usb.nut", walker_pictures(), codec, pixels), av.open, []

    def open_device(name, format, container_options, timeout):
        assert (name, format, container_options["video_size"]) == ("/dev/video9", "v4l2", "1280x720")
        asked.append(container_options["input_format"])
        if asked[-1] != offered:
            raise av.FFmpegError(22, "Invalid argument")
        return real_open(str(recording))

    with monkeypatch.context() as patch:
        patch.setattr(av, "open", open_device)
        sink, _ = until_it_fails(feed_for("/dev/video9"), "ended")
    assert asked == ["h264", "mjpeg", "rawvideo"][: len(asked)]
    write_mp4(tmp_path / "clip.mp4", sink.packets)
    assert len(assert_playable(tmp_path / "clip.mp4")) == len(sink.frames) == 30


def test_ffmpeg_itself_refuses_a_device_that_is_no_camera():
    until_it_fails(feed_for("/dev/null"), "/dev/null: (Inappropriate ioctl|Operation not permitted)")
