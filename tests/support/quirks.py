"""H.264 and H.265 as odd cameras send them: one bytes object for each picture, with its time."""

import functools
from fractions import Fraction

import av
import numpy as np

from edge.demo.scene import filmed, hallway, with_walker
from edge.sources.codecs.syntax import START_CODE, SYNTAXES

RATE_HZ, GOP, FRAMES = 10, 12, 120
_OPEN_GOP = "bframes=3:b-adapt=0:open-gop=1"
_REFRESH = "bframes=0:intra-refresh=1"


@functools.cache
def pictures():
    view, rng = hallway(192, 128) // 2, np.random.default_rng(0)
    return [filmed(with_walker(view, x), rng, noise=1.0) for x in np.linspace(0, 1, FRAMES)]


@functools.cache
def encoded(codec, params="bframes=0:open-gop=0", gop=GOP):
    name, own = ("x264", "") if codec == "h264" else ("x265", ":log-level=none:info=0:pools=none")
    encoder = av.CodecContext.create(f"lib{name}", "w")
    encoder.width, encoder.height, encoder.pix_fmt, encoder.thread_count = 192, 128, "yuv420p", 1
    encoder.time_base, encoder.framerate = Fraction(1, RATE_HZ), Fraction(RATE_HZ)
    params = f"aud=1:scenecut=0:repeat-headers=1:keyint={gop}:{params}{own}"
    encoder.options = {"preset": "veryfast", f"{name}-params": params}
    frames = [av.VideoFrame.from_ndarray(picture, format="bgr24") for picture in pictures()]
    for number, frame in enumerate(frames):
        frame.pts = number
    return [(bytes(p), p.pts / RATE_HZ) for frame in (*frames, None) for p in encoder.encode(frame)]


def units_of(data):
    return [unit.rstrip(b"\0") for unit in data.split(START_CODE)[1:]]


def without(kinds, codec, stream, from_number=0):
    def stripped(data):
        return b"".join(
            START_CODE + unit for unit in units_of(data) if SYNTAXES[codec].kind(unit) not in kinds
        )

    return stream[:from_number] + [(stripped(data), time_s) for data, time_s in stream[from_number:]]


def in_turn(codec, other_params):
    """GOPs of two encoders, whose parameter sets differ."""
    streams = encoded(codec), encoded(codec, f"bframes=0:open-gop=0:{other_params}")
    return [streams[number // GOP % 2][number] for number in range(FRAMES)]


def with_headers_between(codec):
    """Keyframes far apart, and parameter sets before ordinary pictures too."""
    stream, syntax = encoded(codec, gop=60), SYNTAXES[codec]
    sets = [unit for unit in units_of(stream[0][0]) if syntax.kind(unit) in syntax.parameter_sets]

    def with_sets(data):
        delimiter, *rest = units_of(data)
        return b"".join(START_CODE + unit for unit in (delimiter, *sets, *rest))

    return [(data if n % 10 != 5 else with_sets(data), time_s) for n, (data, time_s) in enumerate(stream)]


QUIRKS = {
    "plain": encoded,
    "headers only once": lambda codec: without(SYNTAXES[codec].parameter_sets, codec, encoded(codec), 1),
    "headers between keyframes": with_headers_between,
    "equivalent headers": lambda codec: in_turn(codec, "overscan=show"),
    "updated headers": lambda codec: in_turn(
        codec, "cabac=0:ref=4" if codec == "h264" else "cbqpoffs=9:sao=0"
    ),
    "open GOP": lambda codec: encoded(codec, _OPEN_GOP),
    "open GOP, unmarked": lambda codec: without([SYNTAXES[codec].sei], codec, encoded(codec, _OPEN_GOP)),
    "open GOP, no B-frames": lambda codec: encoded(codec, "bframes=0:open-gop=1"),
    "intra refresh": lambda codec: encoded(codec, _REFRESH),
    "intra refresh, unmarked": lambda codec: without([SYNTAXES[codec].sei], codec, encoded(codec, _REFRESH)),
}
