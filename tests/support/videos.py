"""Makes video files of many kinds, and reads clips back."""

import struct
import threading
from fractions import Fraction

import av
import numpy as np

from edge.config.source import SourceSettings
from edge.core.clock import Clock
from edge.sources.choose import feeds_for
from edge.sources.opening.file import open_demuxer
from edge.sources.source import Sink


def encode(path, pictures, codec="libx264", pixels="yuv420p", rate_hz=10, times_s=None, **options):
    defaults = {
        "libx264": {"preset": "veryfast", "g": str(rate_hz), "bf": "0"},
        "libx265": {"preset": "ultrafast", "x265-params": "log-level=none:keyint=10:pools=none:open-gop=0"},
    }
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate=rate_hz, options=defaults.get(codec, {}) | options)
        stream.height, stream.width = pictures[0].shape[:2]
        stream.pix_fmt = pixels
        stream.codec_context.thread_count = 1
        if times_s:
            stream.codec_context.time_base = Fraction(1, 1000)
        for index, picture in enumerate(pictures):
            frame = av.VideoFrame.from_ndarray(picture, format="bgr24")
            if times_s:
                frame.pts, frame.time_base = round(1000 * times_s[index]), Fraction(1, 1000)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def packets_in(path):
    with open_demuxer(path) as demuxer:
        return [packet for packet, _ in demuxer.pictures()]


def spoil(path, number):
    """Overwrites most of one picture."""
    picture = bytes(packets_in(path)[number])
    # H.265's decoder finds fault with little but a slice's header.
    part = picture[6 if "hevc" in path.name else len(picture) // 2 : -2]
    path.write_bytes(path.read_bytes().replace(part, np.random.default_rng(1).bytes(len(part))))
    return path


def decode(path):
    """Every frame, as (seconds, BGR picture)."""
    with av.open(str(path)) as container:
        frames = list(container.decode(video=0))
    assert not any(frame.is_corrupt for frame in frames)
    return [(frame.time, frame.to_ndarray(format="bgr24")) for frame in frames]


def assert_playable(path):
    """What browsers and iPhones ask of an MP4. Returns its frames."""
    data, boxes, offset = path.read_bytes(), [], 0
    while offset < len(data):
        size, name = struct.unpack_from(">I4s", data, offset)
        boxes.append(name)
        offset += size
    assert offset == len(data)
    assert boxes.index(b"moov") < boxes.index(b"mdat")
    with av.open(str(path)) as container:
        stream = container.streams.video[0]
        assert stream.codec_context.codec_tag in ("avc1", "hvc1")
        packets = [packet for packet in container.demux(stream) if packet.size]
        assert packets[0].is_keyframe
    frames = decode(path)
    assert len(frames) == len(packets)
    return frames


class Collector(Sink):
    """A source's sink that keeps everything."""

    def __init__(self):
        self.packets, self.frames, self.troubles = [], [], []
        self.take_packet, self.take_frame = self.packets.append, self.frames.append
        self.take_trouble = self.troubles.append


class NoWaiting(threading.Event):
    """As a source's stop signal, it makes a file play at full speed."""

    def wait(self, timeout=None):
        return self.is_set()


def played(path):
    """What the daemon would get from this file."""
    sink = Collector()
    (feed,) = feeds_for(SourceSettings(url=str(path)), Clock())
    feed.source.capture(sink, NoWaiting())
    return sink
