"""Generated footage for the daemon's benchmarks, as an IP camera would encode it."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import av
import numpy as np

from edge.core.values import Pixels
from edge.demo.scene import filmed, hallway, with_walker

RATE_HZ = 15
SMALL, USUAL, HD = (640, 360), (1280, 720), (1920, 1080)
LOOP_S = 20
# When somebody crosses in each loop. With the default gap, "busy" is one event that never ends.
WALKS_S = {"busy": ((0, 7), (7, 13), (13, 20)), "visits": ((4, 7), (14, 17)), "idle": (), "day": ((40, 44),)}
_DAY_LOOP_S = 60

_CACHE = Path(tempfile.gettempdir()) / "edgewatch-benchmark"


def loop_of(kind: str, size_px: tuple[int, int] = USUAL, is_variable: bool = False) -> Path:
    """High profile, a keyframe every two seconds, no B-frames; 2 Mbit/s at 720p, or CRF 23. Cached."""
    path = _CACHE / f"{kind}-{size_px[1]}p{'-variable' * is_variable}.mp4"
    if not path.exists():
        _CACHE.mkdir(exist_ok=True)
        bits = round(2e6 * (size_px[1] / USUAL[1]) ** 2)
        rate = (
            {"crf": "23"} if is_variable else {"b": f"{bits}", "maxrate": f"{bits}", "bufsize": f"{2 * bits}"}
        )
        options = {"preset": "veryfast", "g": "30", "bf": "0", "sc_threshold": "0", **rate}
        with av.open(str(partial := path.with_stem("partial")), "w") as output:
            stream = output.add_stream("libx264", rate=RATE_HZ, options=options)
            stream.width, stream.height = size_px
            for picture in _pictures(kind, size_px):
                output.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="bgr24")))
            output.mux(stream.encode())
        partial.rename(path)
    return path


def repeated(video: Path, path: Path, seconds: float) -> Path:
    """The video again and again, without encoding it anew, until it is at least this long."""
    with av.open(str(video)) as source, av.open(str(path), "w") as output:
        original = source.streams.video[0]
        stream = output.add_stream_from_template(original)
        for offset in range(0, round(seconds / original.time_base), original.duration):
            source.seek(0)
            for packet in (packet for packet in source.demux(original) if packet.size):
                packet.pts, packet.dts, packet.stream = packet.pts + offset, packet.dts + offset, stream
                output.mux(packet)
    return path


def _pictures(kind: str, size_px: tuple[int, int]) -> Iterator[Pixels]:
    view, rng = hallway(*size_px), np.random.default_rng(0)
    for time_s in np.arange((_DAY_LOOP_S if kind == "day" else LOOP_S) * RATE_HZ) / RATE_HZ:
        picture = view
        for number, (start_s, end_s) in enumerate(WALKS_S[kind]):
            if start_s <= time_s < end_s:
                share = 1.16 * (time_s - start_s) / (end_s - start_s) - 0.08
                picture = with_walker(
                    view, 1 - share if number % 2 else share, 0.4 + 0.1 * number, 0.78 + 0.08 * number
                )
        yield filmed(picture, rng, noise=3.0)
