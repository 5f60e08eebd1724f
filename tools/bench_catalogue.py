"""Whether finding a span and planning retention stay fast for a year, on a camera and on a hub.

    python -m tools.bench_catalogue [--segments 20000] [--clips 500000] [--cameras 10] [--folder DIR]

Each runs at a tenth of the size too. The clips are empty files with true seals, in the layout of release 1.1,
so the first survey is that of an upgrade. The peer is reading every seal's head, which a search without a
catalogue has to do. Each figure is the median of five runs, with the files in the page cache.
"""

import argparse
import os
import statistics
import tempfile
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path

import msgspec

from edge.archive.catalogue import ALL_DAY
from edge.archive.folders import seals_in
from edge.archive.logs import ARRIVALS_NAME
from edge.archive.places import places_in
from edge.archive.search import search
from edge.archive.span import Span
from edge.config.hub import HubSettings
from edge.core.clock import Clock, iso_time
from edge.core.problems import Problems
from edge.hub.keeper import Keeper
from edge.hub.ledger import Ledger, Link
from edge.seal.format import Claim, read_claim, sign
from edge.seal.samples import pack
from tests.support.chains import KEY
from tests.support.filing import Cabinet
from tests.support.hub import shelves_of

START = datetime(2027, 1, 1, tzinfo=UTC)
YEAR_S = 365 * 86_400
ASKED_S = 3600


def fill(folder: Path, camera: str, count: int, every_s: float, chain: str | None = None) -> Span:
    """Returns an hour in the middle of them."""
    folder.mkdir(parents=True)
    grids, lines = pack([]), []
    for number in range(1, count + 1):
        start = START + timedelta(seconds=number * every_s)
        clip_id, start_time = f"{start:%Y%m%d-%H%M%S}-000-{number % 65536:04x}", iso_time(start)
        claim = Claim(camera, clip_id, start_time, min(every_s, 30), number, None, "0" * 64, chain=chain)
        (folder / f"{clip_id}.seal").write_bytes(sign(claim, grids, KEY))
        (folder / f"{clip_id}.mp4").touch()
        facts = {"start_time": start_time, "duration_s": claim.duration_s, "sequence": number}
        lines.append(msgspec.json.encode({"v": 1, "id": clip_id, **facts, "events": [clip_id]}) + b"\n")
    if not chain:
        (folder / ARRIVALS_NAME).write_bytes(b"".join(lines))
    return Span.lasting(iso_time(START + timedelta(seconds=count * every_s / 2)), ASKED_S)


def seconds(work: Callable[[], object], runs: int = 5) -> float:
    def once() -> float:
        began_s = time.perf_counter()
        work()
        return time.perf_counter() - began_s

    return statistics.median(once() for _ in range(runs))


def find(span: Span, folder: Path, state: Path | None) -> None:
    with places_in(folder, state) as places:
        assert search(span, places).stored


def report(title: str, folder: Path, figures: dict[str, float]) -> None:
    peer_s = seconds(lambda: sum(1 for _ in map(read_claim, seals_in(folder))), runs=1)
    print(f"{title}; reading the seals of one camera takes {peer_s:.2f} s")
    for name, figure_s in figures.items():
        print(f"  {name:<44}{figure_s:9.3f} s{figure_s / peer_s:9.4f} of that", flush=True)


def camera(state: Path, count: int) -> None:
    span = fill(state / "clips" / ALL_DAY, "door", count, 30, ALL_DAY)
    cabinet = Cabinet(state)
    figures = {
        "first survey": seconds(cabinet.all_day.tidy, runs=1),
        "find an hour, on the page": seconds(lambda: search(span, [cabinet.all_day.place])),
        "find an hour, by command": seconds(lambda: find(span, state / "clips", state)),
        "plan retention": seconds(lambda: cabinet.all_day.room.make(0)),
        "look for removed clips, before a deletion": seconds(cabinet.all_day.shelf.notice_removals),
        "tidy, once a minute": seconds(cabinet.all_day.tidy),
    }
    report(f"A camera with {count:,} segments", state / "clips", figures)
    cabinet.close()


def hub(root: Path, count: int, cameras: int) -> None:
    out, state, clock, each = root / "out", root / "state", Clock(), count // cameras
    span, *_ = [fill(out / f"c{number}", f"c{number}", each, YEAR_S / each) for number in range(cameras)]
    span = span._replace(end=max(span.end, span.start + timedelta(seconds=YEAR_S / each)))
    shelves = shelves_of(out, state, clock)
    keeper = Keeper(HubSettings(keep_days=1e-9, max_size_mb=1), shelves, clock, Problems(clock))
    figures = {
        "first survey": seconds(lambda: shelves.survey(lambda: None), runs=1),
        "later surveys": seconds(lambda: shelves.survey(lambda: None)),
        "find an hour, by command": seconds(lambda: find(span, out / "c0", state)),
        "the same, without the receiver's state": seconds(lambda: find(span, out / "c0", None)),
        "of either, listing the folder's names": seconds(lambda: os.listdir(out / "c0")),  # noqa: PTH208
        "plan retention, of 10,000 deletions": seconds(keeper.plan),
    }
    report(f"A hub with {count:,} clips of {cameras} cameras", out / "c0", figures)
    shelves.index.close()
    print(f"  The catalogue takes {_megabytes(state)} MB.")


def ledger(folder: Path, count: int) -> None:
    folder.mkdir()
    book = Ledger(folder / "ledger.sqlite")
    for number in range(count):
        book.add_event("door", f"20270101-000000-{number:08}", "start")
        book.add_link("door", bytes(32), Link(number, "0" * 64, "0" * 64))
    book.close()
    print(f"After {count:,} messages and clips of one camera, the ledger takes {_megabytes(folder)} MB.")


def _megabytes(folder: Path) -> str:
    return f"{sum(path.stat().st_size for path in folder.rglob('*.sqlite')) / 1e6:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--segments", type=int, default=20_000)
    parser.add_argument("--clips", type=int, default=500_000)
    parser.add_argument("--cameras", type=int, default=10)
    parser.add_argument("--folder", type=Path, default=Path())
    options = parser.parse_args()
    for share in (10, 1):
        with tempfile.TemporaryDirectory(dir=options.folder) as folder:
            camera(Path(folder, "camera"), options.segments // share)
            hub(Path(folder, "hub"), options.clips // share, options.cameras)
            ledger(Path(folder, "ledger"), options.clips // share)


if __name__ == "__main__":
    main()
