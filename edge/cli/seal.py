"""`edgewatch seal`."""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from pathlib import Path

import click

from edge.cli.analysis import report_damage
from edge.cli.options import PATH, config_option
from edge.cli.progress import progress_bar
from edge.config.settings import Settings
from edge.core.errors import InputError
from edge.core.values import Pixels
from edge.seal.format import SEAL_SUFFIX, Claim, sign
from edge.seal.grid import grid_of
from edge.seal.keys import PRIVATE_KEY_NAME, device_key, fingerprint, public_key_of
from edge.seal.samples import MAX_DURATION_S, TOO_LONG, pack
from edge.sources.frames import Sampler, frame_from_decoded
from edge.sources.video_file import VideoFile
from edge.system.files import sha256_of, state_directory, write_atomically

_SAMPLE_RATE_HZ = 10


@click.command()
@click.argument("video", type=PATH)
@click.option("--out", type=PATH, metavar="FILE", help="Where the seal goes. By default, beside the video.")
@config_option
def seal(video: Path, out: Path | None, settings: Settings) -> None:
    """Seal a video as it is now, with this device's key."""
    state = state_directory()
    times_s: list[float] = []
    with VideoFile(video) as file:
        if (file.duration_s or 0) > MAX_DURATION_S:
            raise InputError(f"{video}: {TOO_LONG}")
        out = out or video.with_name(video.stem + SEAL_SUFFIX)
        _refuse_unwritable(out, precious=[video, state / PRIVATE_KEY_NAME])
        key, video_sha256 = device_key(state), sha256_of(video)
        with progress_bar("Sealing") as progress:
            packed = pack(_samples(file, times_s, progress))
        report_damage(file)
    rate_hz = (len(times_s) - 1) / times_s[-1] if times_s[-1] else file.rate_hz
    claim = Claim(
        camera=settings.name,
        clip_id=video.stem.encode(errors="replace").decode(),
        start_time=datetime.now(UTC).isoformat(timespec="seconds").replace("+00:00", "Z"),
        duration_s=round(times_s[-1] + 1 / rate_hz, 3),
        sequence=0,  # outside the daemon's chain
        previous=None,
        video_sha256=video_sha256,
        width=file.width,
        height=file.height,
        rate_hz=round(rate_hz, 3),
        second_stream=False,
    )
    write_atomically(out, sign(claim, packed, key))
    click.echo(f"{out}: sealed {claim.duration_s:.1f} s with key {fingerprint(public_key_of(key))}")


def _refuse_unwritable(out: Path, precious: list[Path]) -> None:
    if out.is_dir() or not out.parent.is_dir():
        raise InputError(f"{out}: cannot write the seal there")
    if out.exists() and any(path.exists() and out.samefile(path) for path in precious):
        raise InputError(f"{out}: the seal would overwrite the video or the key")


def _samples(
    file: VideoFile, times_s: list[float], progress: Callable[[float], None]
) -> Iterator[tuple[float, Pixels]]:
    """Also notes the time of every frame in `times_s`."""
    sampler = Sampler(_SAMPLE_RATE_HZ)
    for number, time_s, frame in file.decoded():
        times_s.append(time_s)
        if sampler.wants(time_s):
            progress(time_s / (file.duration_s or time_s + 1))
            yield time_s, grid_of(frame_from_decoded(frame, number, time_s, file.rotation_degrees))
