"""Clips that the daemon recorded, from each kind of source, against their seals."""

import contextlib
import json
from dataclasses import replace

import cv2
import pytest

from edge.core.clock import Clock
from edge.daemon.daemon import Daemon
from edge.demo.scene import write_video
from edge.sources.choose import feeds_for
from edge.sources.source import SourceError
from tests.support.command import edgewatch
from tests.support.picamera import install_camera
from tests.support.rig import empty_pictures, settings_from, walker_pictures
from tests.support.videos import decode, encode
from tests.support.waiting import HurriedClock, until

SIZE = (320, 240)


def story(size=SIZE):
    return empty_pictures(size)[:25] + walker_pictures(size) + empty_pictures(size)[25:35]


@pytest.fixture
def sources(tmp_path, rtsp, monkeypatch):
    def picamera():
        install_camera(monkeypatch, story(), clock := HurriedClock())
        return {"url": "picamera", "width": 320, "height": 240, "fps": 10}, clock

    def file(name, *arguments, **options):
        return {"url": str(encode(tmp_path / name, story(), *arguments, **options))}, Clock()

    def network(with_sub_stream):
        rtsp.start(encode(tmp_path / "main.mp4", story()), encode(tmp_path / "sub.mp4", story((160, 120))))
        return {"url": rtsp.url(0), "analysis_url": rtsp.url(1) if with_sub_stream else None}, Clock()

    return {
        "picamera": picamera,
        "h265 file": lambda: file("in.mp4", "libx265"),
        "mjpeg": lambda: file("in.avi", "mjpeg", "yuvj422p", qmax="3"),
        "rtsp": lambda: network(with_sub_stream=False),
        "rtsp with a sub-stream": lambda: network(with_sub_stream=True),
    }


class Once:
    """Plays a source until it ends, and does not let it reconnect."""

    def __init__(self, source):
        self._source, self.has_ended = source, False

    def capture(self, sink, stopping):
        with contextlib.suppress(SourceError):
            self._source.capture(sink, stopping)
        self.has_ended = True


@pytest.mark.parametrize("kind", ["picamera", "h265 file", "mjpeg", "rtsp", "rtsp with a sub-stream"])
def test_a_recorded_clip_is_authentic_its_copy_consistent_and_an_edit_forged(sources, state, tmp_path, kind):
    source, clock = sources[kind]()
    settings = settings_from(source=source)
    feeds = [replace(feed, source=Once(feed.source)) for feed in feeds_for(settings.source, clock)]
    state.mkdir()
    daemon = Daemon(settings, state, clock, feeds)
    daemon.start()
    until(lambda: all(feed.source.has_ended for feed in feeds))
    clip = daemon.store.folder.video(daemon.recorder.save_ring())
    daemon.stop()

    def verdict(video):
        return json.loads(edgewatch("check", video, "--json", "--seal", clip.with_suffix(".seal")).stdout)[
            "verdict"
        ]

    pictures = [picture for _, picture in decode(clip)]
    smaller = [cv2.resize(picture, (240, 180), interpolation=cv2.INTER_AREA) for picture in pictures]
    erased = pictures[:25] + pictures[:25] + pictures[:5] + pictures[55:]
    assert verdict(clip) == "authentic"
    assert verdict(write_video(tmp_path / "copy.mp4", smaller, 10, crf=26)) == "consistent"
    assert verdict(write_video(tmp_path / "erased.mp4", erased, 10)) == "forged"
