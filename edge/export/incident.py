"""The sealed clips that an export holds, each verified first."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from edge.core.errors import InputError
from edge.core.names import is_safe, safe_name
from edge.recording.span import Span, fewest_covering
from edge.seal.format import SEAL_SUFFIX, Claim, load_seal
from edge.seal.keys import fingerprint
from edge.system.files import sha256_of


@dataclass(frozen=True)
class Exhibit:
    video: Path
    claim: Claim
    public_key: bytes
    span: Span

    @property
    def seal(self) -> Path:
        return self.video.with_suffix(SEAL_SUFFIX)


@dataclass(frozen=True)
class Incident:
    subject: Span | str  # the time that was asked for, or an event's id
    exhibits: list[Exhibit]  # in the order in which they are shown; at least one, and all of one key
    left_out: dict[str, str]  # the id of each clip that belongs here and cannot be vouched for, and why

    @property
    def size_bytes(self) -> int:
        return sum(exhibit.video.stat().st_size for exhibit in self.exhibits)

    @property
    def name(self) -> str:
        first = self.exhibits[0]
        return f"{safe_name(first.claim.camera)}-{first.span.start.astimezone():%Y%m%d-%H%M%S}"


def incident_of(subject: Span | str, videos: Iterable[Path]) -> Incident:
    """Raises InputError unless some of the videos are as they were sealed."""
    exhibits, left_out = [], {}
    for video in videos:
        try:
            exhibits.append(_verified(video))
        except FileNotFoundError:
            left_out[video.stem] = "it is not in the store"
        except (InputError, OSError) as error:
            left_out[video.stem] = getattr(error, "strerror", None) or str(error)
    if isinstance(subject, Span):
        exhibits = fewest_covering(subject, exhibits)
    else:  # the chain's order holds even if the clock was set meanwhile
        exhibits.sort(key=lambda exhibit: exhibit.claim.sequence)
    if not exhibits:
        for clip_id, cause in left_out.items():
            raise InputError(f"no clip can be exported; {clip_id}: {cause}")
        raise InputError(
            "nothing was recorded then"
            if isinstance(subject, Span)
            else "the event has no clips; try its time"
        )
    _refuse_mixed_signers(exhibits)
    return Incident(subject, exhibits, left_out)


def _verified(video: Path) -> Exhibit:
    seal = load_seal(video.with_suffix(SEAL_SUFFIX))
    claim = seal.claim
    if not is_safe(video.stem):
        raise InputError("it has been renamed")
    if sha256_of(video) != claim.video_sha256:
        raise InputError("its video is not the one that was sealed")
    return Exhibit(video, claim, seal.public_key, Span.lasting(claim.start_time, claim.duration_s))


def _refuse_mixed_signers(exhibits: list[Exhibit]) -> None:
    first = exhibits[0]
    for other in exhibits:
        if other.public_key != first.public_key:
            raise InputError(
                f"the key changes at {other.claim.start_time}, from {fingerprint(first.public_key)} "
                f"to {fingerprint(other.public_key)}; export what is before and after it apart"
            )
