"""What the set-up page costs, beside the daemon that it is part of.

    python -m tools.bench_page

One daemon watches an empty 720p hallway throughout. The page is off at first, then on, then watched.
"""

import itertools
import multiprocessing
import socket
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

import msgspec

from edge.config.settings import Settings
from edge.core.clock import Clock
from edge.daemon.daemon import Daemon
from edge.daemon.health import resident_bytes

RATE_HZ = 15
FILM_S = 4
WARM_UP_S = 90  # until the ring and the detectors have stopped growing
PHASE_S = 20
ASK_EVERY_S = 0.2  # as the page does


def film(path: Path) -> None:
    import numpy as np

    from edge.demo.scene import filmed, hallway, write_video

    view, rng = hallway(1280, 720), np.random.default_rng(0)
    write_video(path, (filmed(view, rng) for _ in range(FILM_S * RATE_HZ)), RATE_HZ, crf=26)


def watch(address: tuple[str, int], viewer: int, until_s: float) -> None:
    from http.client import HTTPConnection

    with closing(HTTPConnection(*address)) as connection:
        for turn in itertools.count():
            if (began_s := time.monotonic()) >= until_s:
                return
            paths = ["/"] * (turn == 0) + ["/api/status", "/api/events"] * (turn % 10 == 0)
            for path in (*paths, f"/api/live?viewer={viewer}"):
                connection.request("GET", path)
                response = connection.getresponse()
                assert response.read() and response.status == 200
            time.sleep(max(began_s + ASK_EVERY_S - time.monotonic(), 0))


def play(address: tuple[str, int], viewer: int, until_s: float) -> None:
    from http.client import HTTPConnection

    with closing(HTTPConnection(*address)) as connection:
        connection.request("GET", "/live.ts")
        response = connection.getresponse()
        while time.monotonic() < until_s + 0.5:  # or its thread would go before that is measured
            assert response.read1()


def stall(address: tuple[str, int], viewer: int, until_s: float) -> None:
    """Asks for the picture, and never reads it."""
    with socket.socket() as client:
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        client.connect(address)
        client.sendall(f"GET /api/live?viewer={viewer} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        time.sleep(until_s - time.monotonic())


def cpu_s(*prefixes: str) -> float:
    """Of the threads whose names begin so."""
    idents = [thread.ident for thread in threading.enumerate() if thread.name.startswith(prefixes)]
    return sum(time.clock_gettime(time.pthread_getcpuclockid(ident)) for ident in idents if ident)


def measure(title: str, daemon: Daemon, off_bytes: int, url: str = "", viewers: Sequence = ()) -> None:
    def readings() -> tuple[float, float, int]:
        workers = [worker.name for worker in daemon.workers]
        return cpu_s("web", "waitress"), cpu_s(*workers), daemon.analyser.frame_count

    before, until_s, place = readings(), time.monotonic() + PHASE_S, urlsplit(url)
    for number, viewer in enumerate(viewers):
        threading.Thread(target=viewer, args=((place.hostname, place.port), number, until_s)).start()
    time.sleep(PHASE_S)
    page_s, daemon_s, frames = (after - earlier for after, earlier in zip(readings(), before, strict=True))
    print(
        f"{title:24}{(resident_bytes() - off_bytes) / 1e6:+7.1f} MB{1000 * page_s / PHASE_S:10.2f} ms/s"
        f"{page_s / daemon_s:15.2f}{frames / PHASE_S:14.1f}",
        flush=True,
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        video = Path(folder) / "hallway.mp4"
        # Elsewhere, or the page would fit unseen into the memory that filming leaves free.
        filming = multiprocessing.get_context("spawn").Process(target=film, args=(video,))
        filming.start()
        filming.join()
        settings = {"source": {"url": str(video), "loop": True}, "web": {"port": 0}}
        daemon = Daemon(msgspec.convert(settings, Settings), Path(folder), Clock())
        daemon.start()
        time.sleep(WARM_UP_S)
        off_bytes = resident_bytes()
        print(f"{'':24}{'memory':>10}{'page CPU':>15}{'/ daemon CPU':>15}{'analysed fps':>14}")
        measure(f"page off, {off_bytes / 1e6:.0f} MB", daemon, off_bytes)

        from edge.web.server import WebServer

        server = WebServer(daemon)
        server.start()
        time.sleep(1)
        for title, viewers in (
            ("on, no viewer", []),
            ("1 viewer", [watch]),
            ("8 viewers", [watch] * 8),
            ("1 viewer and 7 stalled", [watch] + [stall] * 7),
            ("1 plays /live.ts", [play]),
            ("4 play /live.ts", [play] * 4),
            ("all have left", []),
        ):
            measure(title, daemon, off_bytes, server.url, viewers)
            time.sleep(1)
        server.stop()
        daemon.stop()


if __name__ == "__main__":
    main()
