"""The Pi camera's source beside picamera2 recording alone, both on a simulated Pi 4 at 1280x720 and 15 fps.

    python -m tools.bench_picamera [--frames 600]

It counts the CPU time of every thread but the simulated sensor's, and the encoder is given canned packets.
What the kernel and libcamera do on a Pi is not in it, so the bytes that the kernel must make coherent
with the CPU's caches are counted instead.
"""

import argparse
import itertools
import time
from collections.abc import Callable
from contextlib import closing

import pytest

from edge.doctor.footage import made_up_footage
from tests.support.filming import Filming
from tests.support.picamera import SimulatedPi
from tests.support.waiting import until

SETTINGS = {"width": 1280, "height": 720, "fps": 15}
SETTLING_FRAMES = 45


def measured(pi: SimulatedPi, show: Callable[[int], object], frames: int) -> tuple[float, float, float]:
    """Microseconds of CPU and megabytes made coherent for each frame, and the megabytes of buffers."""
    show(SETTLING_FRAMES)
    cpu_s, synced_bytes = time.process_time() - time.thread_time(), pi.synced_bytes
    show(frames)
    cpu_s = time.process_time() - time.thread_time() - cpu_s
    return 1e6 * cpu_s / frames, (pi.synced_bytes - synced_bytes) / frames / 1e6, pi.allocated_bytes / 1e6


def picamera2_alone(pi: SimulatedPi, frames: int) -> tuple[float, float, float]:
    from picamera2 import Picamera2
    from picamera2.encoders import H264Encoder
    from picamera2.outputs import Output

    def show(count: int) -> None:
        for _ in range(count):
            pi.expose(None, time.monotonic())
            until(pi.is_idle)

    with Picamera2() as camera:
        streams = {"format": "YUV420"}, {"size": (640, 360)}
        camera.configure(camera.create_video_configuration(*streams, queue=False))
        camera.start_recording(H264Encoder(2_000_000), Output())
        result = measured(pi, show, frames)
        camera.stop_encoder()
    return result


def ours(pi: SimulatedPi, frames: int, rate_hz: float) -> tuple[float, float, float]:
    with closing(Filming(pi, rate_hz, **SETTINGS).start()) as filming:
        return measured(pi, lambda count: filming.show([None] * count), frames)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--frames", type=int, default=600)
    frames, packets = parser.parse_args().frames, made_up_footage(0).packets
    runs = {
        "picamera2 alone": lambda pi: picamera2_alone(pi, frames),
        "ours, every second frame wanted": lambda pi: ours(pi, frames, 10),
        "ours, no frame wanted": lambda pi: ours(pi, frames, 1e-6),
    }
    print(f"{'':32} {'CPU us':>7} {'ratio':>6} {'coherent MB':>12} {'buffers MB':>11}")
    peer_us = None
    for name, run in runs.items():
        with pytest.MonkeyPatch.context() as patches:
            pi, canned = SimulatedPi(patches).boot(4).attach(), itertools.cycle(packets)
            pi.encoder.encode = lambda plane, stamp, canned=canned: next(canned)
            cpu_us, coherent_mb, buffers_mb = run(pi)
        peer_us = peer_us or cpu_us
        print(f"{name:32} {cpu_us:7.0f} {cpu_us / peer_us:6.2f} {coherent_mb:12.1f} {buffers_mb:11.1f}")


if __name__ == "__main__":
    main()
