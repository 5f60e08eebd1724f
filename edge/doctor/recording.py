"""Records, seals, reads back and checks a clip with the daemon's own parts, in a folder that is thrown away.

The installer runs this module, and keeps the last release if it fails.
"""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import av

from edge.archive.ids import Ids
from edge.archive.index import Index
from edge.config.recording import RecordingSettings
from edge.config.settings import Settings
from edge.core.clock import Clock
from edge.core.problems import Problems
from edge.doctor.diagnosis import Diagnosis, failed, passed
from edge.doctor.footage import Footage, made_up_footage
from edge.forensics.check import check_video, seal_beside
from edge.recording.recorder import Recorder, Segment
from edge.recording.store import Store
from edge.seal.format import SEAL_SUFFIX, load_seal
from edge.seal.keys import trusted_keys
from edge.sources.video_file import VideoFile

_SETTINGS = Settings(recording=RecordingSettings(min_free_mb=0))  # the real disk is examined apart


class _Unsound(Exception):
    """The clip was saved, but is not as it should be."""


def examine_recording(of_camera: Footage, clock: Clock) -> Iterator[Diagnosis]:
    """A camera that is absent, or busy with the daemon, gave no footage; a pattern then stands in for it."""
    what = "the camera's video" if of_camera.packets else "a test pattern"
    try:
        with tempfile.TemporaryDirectory(prefix="edgewatch-doctor-") as folder:
            footage = of_camera if of_camera.packets else made_up_footage(clock.now_s())
            video = _saved(footage, Path(folder), clock)
            found = _read_back(video, Path(folder))
    except Exception as error:  # a library that differs from the tested ones can fail in any way
        libraries = f"PyAV {av.__version__}, libavformat {av.library_versions['libavformat'][0]}"
        yield failed(
            f"no clip can be made of {what}: {str(error) or repr(error)} ({libraries})",
            f"see that {tempfile.gettempdir()} has room, and run install.sh again for the tested libraries",
        )
    else:
        yield passed(f"{what} was saved, sealed and read back ({found}), and checks as authentic")


def _saved(footage: Footage, state: Path, clock: Clock) -> Path:
    ids, problems = Ids(clock), Problems(clock)
    segments: list[Segment] = []
    recorder = Recorder(_SETTINGS.recording, ids, clock, segments.append)
    for packet in footage.packets:
        recorder.add_packet(packet)
    for time_s, grid in footage.grids:
        recorder.add_sample(time_s, grid)
    recorder.save_ring()
    with closing(Index(state, ids, clock, problems)) as index:
        store = Store(state, _SETTINGS, index, ids, clock, problems)
        return store.folder.video(store.save(segments[0]).id)


def _read_back(path: Path, state: Path) -> str:
    seal = load_seal(path.with_suffix(SEAL_SUFFIX))
    claim, grids = seal.claim, sum(1 for _ in seal.samples())
    with VideoFile(path) as video:
        frames, size = sum(1 for _ in video.decoded()), (video.width, video.height)
    # Not all: a stream that was joined midway may open with frames that cannot be shown.
    if 2 * frames < claim.duration_s * (claim.rate_hz or 0) or size != (claim.width, claim.height):
        raise _Unsound(
            f"it reads back as {frames} frames of {size[0]}x{size[1]}, which is not what was saved"
        )
    outcome = check_video(path, seal_beside(path), trusted_keys(state), _SETTINGS.forensics)
    if outcome.verdict != "authentic":
        raise _Unsound(f"it checks as {outcome.verdict}: {outcome.summary}")
    return f"{frames} frames of {size[0]}x{size[1]}, {grids} in the seal"


if __name__ == "__main__":
    (diagnosis,) = examine_recording(Footage(), Clock())
    sys.exit(diagnosis.fact if diagnosis.level == "FAIL" else 0)
