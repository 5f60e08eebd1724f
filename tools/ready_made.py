"""The daemon on the path that a Pi takes: packets and small frames arrive ready-made, so nothing is decoded.

`bench_daemon` runs this with a video, a broker's URL and a name. What picamera2 and libcamera
themselves cost on a Pi is not in it.
"""

import itertools
import os
import pickle
import sys
import threading
import time
from pathlib import Path

import msgspec

from edge.config.settings import Settings
from edge.core.clock import Clock
from edge.daemon.daemon import Daemon
from edge.sources.codecs.packetiser import Packetiser
from edge.sources.opening.picamera.configuration import SMALL_STREAM_WIDTH_PX
from edge.sources.opening.picamera.small_stream import SmallStream
from edge.sources.source import Feed, Sink
from edge.system.files import state_directory
from edge.system.memory import keep_heap_small

SMALL_SIZE_PX = (SMALL_STREAM_WIDTH_PX, 360)


def prepare(video: Path, tape: Path) -> None:
    """Does the camera's and the encoder's work beforehand, in a process that is then gone."""
    from edge.sources.video_file import VideoFile
    from tests.support.videos import played

    with VideoFile(video) as frames, tape.open("wb") as output:
        for packet, decoded in zip(played(video).packets, frames.decoded(), strict=True):
            small = decoded.frame.reformat(*SMALL_SIZE_PX, "yuv420p", interpolation="AREA").to_ndarray()
            pickle.dump((1 / frames.rate_hz, packet.data, small), output, pickle.HIGHEST_PROTOCOL)


class Tape:
    def __init__(self, path: Path) -> None:
        self._path = path

    def capture(self, sink: Sink, stopping: threading.Event) -> None:
        packetiser, time_s = Packetiser("h264"), time.monotonic()
        with self._path.open("rb") as tape:
            for index in itertools.count():
                if not tape.peek(1):
                    tape.seek(0)
                interval_s, data, small = pickle.load(tape)  # copies, as `make_array` does
                time_s += interval_s
                time.sleep(max(time_s - time.monotonic(), 0))
                sink.take_packet(packetiser.packet(data, time_s))
                if sink.wants_frame(time_s):
                    sink.take_frame(SmallStream(SMALL_SIZE_PX, True).frame(small, index, time_s))


def main(video: str, broker: str, name: str) -> None:
    keep_heap_small()
    (state := state_directory()).mkdir()
    if (child := os.fork()) == 0:
        prepare(Path(video), state / "tape")
        os._exit(0)
    os.waitpid(child, 0)
    settings = msgspec.convert({"name": name, "mqtt": {"broker": broker}}, Settings)
    daemon = Daemon(settings, state, Clock(), [Feed("camera", Tape(state / "tape"))])
    daemon.start()
    while True:
        time.sleep(1)
        daemon.tick()


if __name__ == "__main__":
    main(*sys.argv[1:])
