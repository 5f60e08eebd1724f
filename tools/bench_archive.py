"""Times `edgewatch check --archive` on a week of all-day segments, and measures its peak memory.

    python -m tools.bench_archive [--keep FOLDER] [--clips 20000] [--busy 0.15]

Each copy is 10 s of 720p. The other segments are 30 s long, and all show its view. In the `--busy` share
some other walker passes; the rest are a dozing camera's, in changing light. They share one small video, of
which a search reads only the header. The run is repeated with a tenth of the segments.
Times are CPU seconds of whole processes. Exits with 1 if an answer is wrong or a limit is passed.
"""

import argparse
import json
import os
import sys
import tempfile
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path

import av
import numpy as np

from edge.core.clock import iso_time
from edge.demo.scene import filmed, hallway, with_lamp, with_walker, write_video
from edge.recording.mp4 import write_mp4
from edge.seal.format import Claim, sign
from edge.seal.grid import grid_of
from edge.seal.keys import device_key
from edge.seal.samples import pack
from edge.sources.codecs.packetiser import Packetiser
from edge.sources.frames import frame_from_bgr
from tools.bench_forensics import CLIP_S, EDGEWATCH, RATE_HZ, SIZE, film, run

MOST_S, MOST_MEMORY_MB = 20, 250
COPY_S, SAMPLES_HZ, KEYFRAME_EVERY_S = 10, 10, 2
MOST_WALKS = 3000  # more are repeats, which take as long to search
VIEW = hallway(*SIZE)[::8, ::8]


@cache
def grid(lamp=None, x=-1, height=0.5, feet_y=0.9):
    view = VIEW if lamp is None else with_lamp(VIEW, lamp)
    picture = filmed(with_walker(view, x, height, feet_y), np.random.default_rng(0))
    return grid_of(frame_from_bgr(picture, 0, 0))


@cache
def walk(seed):
    """Across the view in 3 to 30 s, from either side."""
    rng = np.random.default_rng(seed)
    times_s = np.arange(CLIP_S * SAMPLES_HZ) / SAMPLES_HZ
    places = 0.5 + (times_s - rng.uniform(3, 27)) * rng.choice([-1, 1]) / rng.uniform(3, 30)
    figure = rng.choice([0.3, 0.4, 0.45, 0.55, 0.6]), rng.choice([0.75, 0.8, 0.85, 0.9, 0.95])
    return pack(zip(times_s, (grid(None, x, *figure) for x in places.clip(-0.2, 1.2).round(2)), strict=True))


@cache
def doze(lamp):
    return pack((time_s, grid(lamp)) for time_s in range(0, CLIP_S, KEYFRAME_EVERY_S))


def stand_in(path):
    """A video with the header of a segment."""
    rng = np.random.default_rng(0)
    write_video(path, (filmed(VIEW[:32, :32], rng) for _ in range(CLIP_S * RATE_HZ)), RATE_HZ)
    with av.open(str(path)) as container:
        packetiser = Packetiser("h264", stream=container.streams.video[0])
        demuxed = (packet for packet in container.demux() if packet.size)
        packets = [packetiser.packet(packet, number / RATE_HZ) for number, packet in enumerate(demuxed)]
    write_mp4(path, packets)
    return path


def fill(archive, clips, busy, key):
    video, rng = stand_in(archive.with_suffix(".mp4")), np.random.default_rng(0)
    lots = rng.permutation(clips)
    for number in range(1, clips):
        start = iso_time(datetime(2026, 1, 1, tzinfo=UTC) + timedelta(seconds=number * CLIP_S))
        facts = (CLIP_S, number, "0" * 64, f"{number:064x}", *SIZE, RATE_HZ, False, "all-day", "run")
        packed = (
            walk(lots[number] % MOST_WALKS) if lots[number] < busy * clips else doze(number % 2880 / 2880)
        )
        (archive / f"{number:05}.seal").write_bytes(
            sign(Claim("hall", str(number), start, *facts), packed, key)
        )
        (archive / f"{number:05}.mp4").hardlink_to(video)


def measure(folder, clips, busy):
    """Prints a line for each copy, and says whether all were answered rightly and within the limits."""
    archive, wanted = folder / f"archive-{clips}-{round(100 * busy)}", folder / "wanted"
    if not archive.exists():
        archive.mkdir()
        fill(archive, clips, busy, device_key(folder / "state"))
    kept = True
    for name, copy, folders in (
        ("found", "copy.mp4", (archive, wanted)),
        ("its clip gone", "copy.mp4", (archive,)),
        ("another camera's", "foreign.mp4", (archive, wanted)),
    ):
        check = run(*EDGEWATCH, "check", folder / copy, "--json", *(f"--archive={each}" for each in folders))
        told = json.loads(check.output)
        found = [clip["clip_id"] for clip in told.get("clips", ())]
        print(
            f"{clips} clips, {name}: {check.cpu_s:.1f} s, {check.memory_mb:.0f} MB, {told['verdict']} {found}"
        )
        is_right = told["verdict"] == ("consistent" if name == "found" else "inconclusive")
        is_right &= (found == ["wanted"]) == (name == "found")
        kept &= is_right and check.cpu_s < MOST_S and check.memory_mb < MOST_MEMORY_MB
    return kept


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the archive for the next run")
    parser.add_argument("--clips", type=int, default=20_000)
    parser.add_argument("--busy", type=float, default=0.15)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        os.environ["STATE_DIRECTORY"] = str(folder / "state")
        if not (wanted := folder / "wanted/wanted.mp4").with_suffix(".seal").exists():
            wanted.parent.mkdir(parents=True, exist_ok=True)
            for seed, path in enumerate((wanted, folder / "copy.mp4")):
                film(path, True, seed, COPY_S)
            yard = np.roll(hallway(*SIZE, seed=5), (250, 400), (0, 1))
            places = np.linspace(-0.6, 1.6, COPY_S * RATE_HZ)
            write_video(
                folder / "foreign.mp4", (with_walker(yard, x, 0.3).astype(np.uint8) for x in places), RATE_HZ
            )
            run(*EDGEWATCH, "seal", wanted)
        kept = [measure(folder, clips, arguments.busy) for clips in (arguments.clips // 10, arguments.clips)]
    return int(not all(kept))


if __name__ == "__main__":
    sys.exit(main())
