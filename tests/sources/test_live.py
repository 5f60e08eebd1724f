"""RTSP against a real server, and V4L2 against what FFmpeg would open."""

import av
import numpy as np
import pytest

from edge.config.source import SourceSettings
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.demo.broker import free_port
from edge.recording.mp4 import write_mp4
from edge.sources.choose import feeds_for
from tests.support.rig import walker_pictures
from tests.support.rtsp import Watcher, feed_for, until_it_fails
from tests.support.rtsp_fronts import forwarder, request_of, rtsp_answer, serve
from tests.support.videos import assert_playable, encode
from tests.support.waiting import until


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


def test_b_frames_are_evenly_timed_from_the_first(rtsp, tmp_path):
    rtsp.start(encode(tmp_path / "b.mp4", walker_pictures(), rate_hz=30, bf="3", b_strategy="0"))
    frames = Watcher(frames_wanted=6).watch(feed_for(rtsp.url())).frames[:5]
    steps_s = np.diff([frame.time_s for frame in frames])
    assert steps_s == pytest.approx(steps_s.mean(), rel=0.05)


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


@pytest.fixture
def hurried(monkeypatch):
    monkeypatch.setattr("edge.sources.opening.network.connecting.HEAD_START_S", 0.3)


def test_a_slow_camera_is_reported_and_waited_for(rtsp, walk, cleanup, hurried):
    sink = Watcher(frames_wanted=5)

    def wake_first(client, data):
        until(lambda: sink.outages)
        return data

    port = serve(cleanup, forwarder(rtsp.start(walk).port, wake_first))
    sink.watch(feed_for(f"rtsp://127.0.0.1:{port}/0", rtsp_transport="tcp"))
    assert "no video has come yet" in sink.outages[0]


@pytest.mark.parametrize("refusal", ["461 Unsupported Transport", "500 Internal Server Error", None])
def test_a_camera_that_refuses_or_ignores_tcp_is_asked_for_udp(rtsp, walk, cleanup, hurried, refusal):
    def without_tcp(client, data):
        if b"RTP/AVP/TCP" not in data:
            return data
        client.sendall(rtsp_answer(data.decode(), refusal) if refusal else b"")
        return b""

    url = f"rtsp://127.0.0.1:{serve(cleanup, forwarder(rtsp.start(walk).port, without_tcp))}/0"
    Watcher(frames_wanted=5).watch(feed_for(url))
    if refusal and "461" in refusal:
        until_it_fails(feed_for(url, rtsp_transport="tcp"), "over TCP; set source.rtsp_transport")


def test_upside_down_turns_the_frames_and_the_clip(rtsp, walk):
    for url in (rtsp.start(walk).url(), str(walk)):
        plain, turned = (
            Watcher(frames_wanted=1).watch(feed_for(url, upside_down=up)) for up in (False, True)
        )
        assert np.array_equal(turned.frames[0].y, plain.frames[0].y[::-1, ::-1])
        assert turned.packets[0].format.rotation_degrees == 180


MD5 = 'WWW-Authenticate: Digest realm="a, b", nonce="1"\r\n'
SHA_256 = 'WWW-Authenticate: Digest realm="cam", nonce="1", algorithm=SHA-256\r\n'


@pytest.mark.parametrize(
    ("status", "headers", "user", "words"),
    [
        ("401 Unauthorized", SHA_256, "me", "asks for a SHA-256 digest login"),
        ("401 Unauthorized", MD5 + SHA_256, "me", "asks for a SHA-256 digest login"),
        ("401 Unauthorized", SHA_256 + MD5, "me", "refused the login"),
        ("401 Unauthorized", MD5, None, "asks for a login; set source.username"),
        ("403 Forbidden", "", "me", "forbids access"),
        ("453 Not Enough Bandwidth", "", None, "busy"),
        ("503 Service Unavailable", "", None, "busy"),
    ],
)
def test_each_refusal_has_its_own_words(cleanup, status, headers, user, words):
    def refuse(client):
        while True:
            client.sendall(rtsp_answer(request_of(client), status, headers))

    until_it_fails(
        feed_for(f"rtsp://127.0.0.1:{serve(cleanup, refuse)}/", username=user, password="x"), words
    )


@pytest.mark.parametrize(
    ("scheme", "answer", "words"),
    [
        ("rtsp", b"HTTP/1.1 400 Bad Request\r\n\r\n", "speaks HTTP; put the RTSP port"),
        ("rtsp", b"SSH-2.0-dropbear\r\n", "does not speak RTSP"),
        ("http", b"RTSP/1.0 400 Bad Request\r\n\r\n", "speaks RTSP; begin source.url with rtsp://"),
        ("rtsps", b"RTSP/1.0 400 Bad Request\r\n\r\n", "begin source.url with rtsp://"),
    ],
)
def test_the_wrong_port_is_named(cleanup, scheme, answer, words):
    port = serve(cleanup, lambda client: (client.recv(1 << 16), client.sendall(answer)))
    until_it_fails(feed_for(f"{scheme}://127.0.0.1:{port}/"), words)


def test_a_fault_of_the_sub_stream_names_its_own_setting():
    url = f"rtsp://127.0.0.1:{free_port()}/"
    until_it_fails(feeds_for(SourceSettings(url=url, analysis_url=url), Clock())[1], "source.analysis_url")


@pytest.mark.parametrize(
    "url", ["ftp://127.0.0.1/x", "rtsp://", "rtsp://me:hunter2@127.0.0.1:port/", "rtsp:/me:hunter2@127.0.0.1"]
)
def test_a_url_that_can_never_work_is_refused_at_once(url):
    with pytest.raises(InputError, match="URL") as refusal:
        feed_for(url)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("offered", "codec", "pixels"),
    [("h264", "libx264", "yuv420p"), ("mjpeg", "mjpeg", "yuvj422p"), ("rawvideo", "rawvideo", "yuyv422")],
)
def test_v4l2_takes_the_cheapest_format_that_the_device_offers(monkeypatch, tmp_path, offered, codec, pixels):
    recording, real_open, asked = encode(tmp_path / "usb.nut", walker_pictures(), codec, pixels), av.open, []

    def open_device(name, *others, format=None, container_options=None, **more):
        if not format:
            return real_open(name, *others)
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
