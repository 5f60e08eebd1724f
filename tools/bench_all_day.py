"""What the all-day recording writes to a disk in a day, beside the video itself.

    python -m tools.bench_all_day [--folder DIR]

Ten minutes of a busy 720p scene go through the recorder and the store, in a folder on the disk in question.
Bytes are as the kernel counts them for the process: whole pages, without the file system's journal.
"""

import argparse
import itertools
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import psutil

from edge.archive.retention import DAY_S
from edge.config.recording import RecordingSettings
from edge.recording.all_day import AllDayRecorder
from edge.seal.grid import grid_of
from tests.support.filing import Cabinet
from tests.support.videos import played
from tools.streams import LOOP_S, loop_of

FILMED_S = 600


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=Path())
    with tempfile.TemporaryDirectory(dir=parser.parse_args().folder) as folder:
        loop = played(loop_of("busy"))
        grids = [grid_of(frame) if number % 2 == 0 else None for number, frame in enumerate(loop.frames)]
        cabinet = Cabinet(Path(folder))
        clock, store = cabinet.clock, cabinet.all_day
        store.tidy()
        recorder = AllDayRecorder(RecordingSettings(), cabinet.ids, clock, store.save)
        start_s, video_bytes = clock.now_s() - loop.packets[0].time_s, 0
        before_bytes, before_s = psutil.Process().io_counters().write_bytes, time.process_time()
        for offset_s, (packet, grid) in itertools.product(
            range(0, FILMED_S, LOOP_S), zip(loop.packets, grids, strict=False)
        ):
            clock.time_s = start_s + offset_s + packet.time_s
            recorder.add_packet(replace(packet, time_s=clock.time_s))
            if grid is not None:
                recorder.add_sample(clock.time_s, grid)
            video_bytes += len(packet.data)
        recorder.close()
        cpu_s = time.process_time() - before_s
        written_bytes = psutil.Process().io_counters().write_bytes - before_bytes
        cabinet.close()
    for title, size_bytes in (("video", video_bytes), ("written", written_bytes)):
        print(f"{title:10}{size_bytes * DAY_S / FILMED_S / 1e9:6.1f} GB a day{size_bytes / video_bytes:8.3f}")
    print(
        f"at {8e-6 * video_bytes / FILMED_S:.2f} Mbit/s, for {1000 * cpu_s / FILMED_S:.2f} ms of CPU a second"
    )


if __name__ == "__main__":
    main()
