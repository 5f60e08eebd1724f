"""Generated 720p footage for the daemon's benchmarks, as an IP camera would encode it."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import av
import numpy as np

from edge.core.values import Pixels
from edge.demo.scene import filmed, hallway, with_walker
from edge.sources.files import packets_of

RATE_HZ = 15
SIZE_PX = (1280, 720)
LOOP_S = 20
# When somebody crosses in each loop. With the default gap, "busy" is one event that never ends.
WALKS_S = {"busy": ((0, 7), (7, 13), (13, 20)), "visits": ((4, 7), (14, 17)), "idle": ()}

_CACHE = Path(tempfile.gettempdir()) / "edgewatch-benchmark"


def loop_of(kind: str) -> Path:
    """High profile at 2 Mbit/s, a keyframe every two seconds, no B-frames. It is made once and kept."""
    path = _CACHE / f"{kind}.mp4"
    if not path.exists():
        _CACHE.mkdir(exist_ok=True)
        options = {"preset": "veryfast", "b": "2M", "maxrate": "2M", "bufsize": "4M", "g": "30", "bf": "0"}
        with av.open(str(partial := path.with_stem("partial")), "w") as output:
            stream = output.add_stream("libx264", rate=RATE_HZ, options=options)
            stream.width, stream.height = SIZE_PX
            for picture in _pictures(WALKS_S[kind]):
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
            for packet in packets_of(source):
                packet.pts, packet.dts, packet.stream = packet.pts + offset, packet.dts + offset, stream
                output.mux(packet)
    return path


def _pictures(walks_s: tuple[tuple[int, int], ...]) -> Iterator[Pixels]:
    view, rng = hallway(*SIZE_PX), np.random.default_rng(0)
    for time_s in np.arange(LOOP_S * RATE_HZ) / RATE_HZ:
        picture = view
        for number, (start_s, end_s) in enumerate(walks_s):
            if start_s <= time_s < end_s:
                share = 1.16 * (time_s - start_s) / (end_s - start_s) - 0.08
                picture = with_walker(
                    view, 1 - share if number % 2 else share, 0.4 + 0.1 * number, 0.78 + 0.08 * number
                )
        yield filmed(picture, rng, noise=3.0)
