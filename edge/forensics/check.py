"""Was this video edited? Chooses the evidence to go by, and reads the video once for all of it."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from edge.config.forensics import ForensicsSettings
from edge.forensics.grids import Grids
from edge.forensics.outcome import Outcome, Signer, inconclusive
from edge.forensics.passive.analysis import judge
from edge.forensics.passive.removal import RemovalSearch
from edge.forensics.quick_grid import quick_grid
from edge.forensics.sealed.changes import Format
from edge.forensics.sealed.compare import compare
from edge.seal.format import SEAL_SUFFIX, BrokenSeal, load_seal
from edge.seal.keys import fingerprint
from edge.seal.samples import Sample
from edge.sources.video_file import VideoFile
from edge.system.files import sha256_of

Progress = Callable[[float], None]


def seal_beside(video: Path) -> Path | None:
    candidates = (video.with_name(video.stem + SEAL_SUFFIX), video.with_name(video.name + SEAL_SUFFIX))
    return next((path for path in candidates if path != video and path.is_file()), None)


def check_video(
    path: Path,
    seal_path: Path | None,
    trusted: Mapping[bytes, str],
    settings: ForensicsSettings,
    deep: bool = False,
    progress: Progress = lambda share: None,
) -> Outcome:
    """With `deep`, a sealed video also gets the passive analysis, as a second opinion."""
    with ExitStack() as stack:
        video = stack.enter_context(VideoFile(path))
        signer, sealed, outcome = None, None, None
        if seal_path:
            try:
                signer, sealed = _open_seal(seal_path, trusted)
                stack.enter_context(sealed)
                outcome = _without_decoding(path, signer)
            except BrokenSeal as error:
                outcome = inconclusive(str(error))
        if outcome and not deep:
            next(video.decoded())  # a file with no picture in it is an error, whatever its seal says
            return replace(outcome, signer=signer, duration_s=video.duration_s or 0.0)

        search = RemovalSearch(settings) if deep or not seal_path else None
        grids = stack.enter_context(Grids(_read(video, search, progress)))
        passive = judge(grids, search, settings) if search else None
        if not outcome and signer and sealed is not None:
            outcome = compare(grids, Format(video.width, video.height, grids.rate_hz), sealed, signer.claim)
        if outcome:
            return replace(outcome, signer=signer, passive=passive, duration_s=grids.duration_s)
        assert passive
        return passive


def _open_seal(path: Path, trusted: Mapping[bytes, str]) -> tuple[Signer, Grids]:
    seal = load_seal(path)
    signer = Signer(seal.claim, fingerprint(seal.public_key), trusted.get(seal.public_key))
    return signer, Grids(seal.samples() if signer.trust else ())  # a stranger's grid is not worth inflating


def _without_decoding(path: Path, signer: Signer) -> Outcome | None:
    if not signer.trust:
        return inconclusive(
            f"the seal is signed by a key that is not trusted here ({signer.fingerprint}); "
            "if you trust its camera, give that camera's public key with --key"
        )
    if sha256_of(path) == signer.claim.video_sha256:
        return Outcome("authentic", "This file is, byte for byte, the one that was sealed.")
    return None


def _read(video: VideoFile, search: RemovalSearch | None, progress: Progress) -> Iterator[Sample]:
    for decoded in video.decoded():
        if search:
            search.add(decoded, video.rotation_degrees)
        if video.duration_s:
            progress(decoded.time_s / video.duration_s)
        yield Sample(decoded.time_s, 0, quick_grid(decoded, video.rotation_degrees))
