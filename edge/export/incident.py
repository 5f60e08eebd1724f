"""The sealed clips that an export holds, each verified first."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from edge.archive.catalogue import Clip
from edge.archive.search import Found, Stored
from edge.archive.showing import showing_order
from edge.archive.span import NO_GAP, Span, Subject
from edge.core.errors import InputError
from edge.core.names import is_safe, safe_name
from edge.seal.format import SEAL_SUFFIX, Claim, load_seal
from edge.seal.keys import fingerprint
from edge.system.files import sha256_of

STORED_WITHIN = timedelta(seconds=90)  # a segment, the wait for its last keyframe, and its way to a hub
NOT_YET = "the last moments may not be stored yet; try again in a minute"


@dataclass(frozen=True)
class Exhibit:
    video: Path
    claim: Claim
    public_key: bytes
    span: Span
    run: str | None = None

    @property
    def seal(self) -> Path:
        return self.video.with_suffix(SEAL_SUFFIX)


@dataclass(frozen=True)
class Incident:
    subject: Subject
    exhibits: list[Exhibit]  # in the order in which they are shown; at least one, and all of one key
    left_out: dict[str, str]  # the id of each clip that belongs here and cannot be vouched for, and why
    repeats: list[str]  # the ids of clips that show nothing but what the exhibits do
    may_grow: bool  # it has not ended, or so lately that more may still be stored

    @property
    def size_bytes(self) -> int:
        return sum(exhibit.video.stat().st_size for exhibit in self.exhibits)

    @property
    def name(self) -> str:
        first = self.exhibits[0]
        return f"{safe_name(first.claim.camera)}-{first.span.start.astimezone():%Y%m%d-%H%M%S}"


def incident_of(found: Found) -> Incident:
    """Raises InputError unless some of the clips are as they were sealed."""
    subject, left_out = found.subject, dict(found.left_out)
    sealed: dict[Path, tuple[Claim, bytes]] = {}
    verified = []
    for stored in found.stored:
        try:
            claim, _ = sealed[stored.video] = _verified(stored)
            verified.append(Stored(Clip.claimed(claim, id=stored.clip.id), stored.folder))
        except (InputError, OSError) as error:
            left_out[stored.clip.id] = getattr(error, "strerror", None) or str(error)
    if isinstance(subject, Span):
        shown = showing_order(subject, verified)
    else:  # the chain's order holds even if the clock was set meanwhile
        shown = sorted(verified, key=lambda stored: stored.clip.sequence)
    exhibits = [Exhibit(each.video, *sealed[each.video], each.clip.span, each.clip.run) for each in shown]
    may_grow = _may_grow(found, exhibits)
    if not exhibits:
        for clip_id, cause in left_out.items():
            others = f" (and {len(left_out) - 1} more)" if len(left_out) > 1 else ""
            later = f"; {NOT_YET}" if may_grow else ""
            raise InputError(f"no clip can be exported; {clip_id}: {cause}{others}{later}")
        if isinstance(subject, Span):
            raise InputError(
                f"nothing of that time is stored: {NOT_YET}" if may_grow else "nothing was recorded then"
            )
        raise InputError("the event has no clips; try its time")
    _refuse_mixed_signers(exhibits)
    repeats = sorted({each.clip.id for each in verified} - {each.clip.id for each in shown})
    return Incident(subject, exhibits, left_out, repeats, may_grow)


def _verified(stored: Stored) -> tuple[Claim, bytes]:
    seal = load_seal(stored.seal)
    if not is_safe(stored.clip.id):
        raise InputError("it has been renamed")
    if sha256_of(stored.video) != seal.claim.video_sha256:
        raise InputError("its video is not the one that was sealed")
    Span.lasting(seal.claim.start_time, seal.claim.duration_s)  # which refuses what is no time
    return seal.claim, seal.public_key


def _may_grow(found: Found, exhibits: list[Exhibit]) -> bool:
    if not isinstance(span := found.subject, Span):
        return "start" in found.phases and "end" not in found.phases
    now = datetime.now(UTC)
    shown_until = exhibits[-1].span.end if exhibits else span.start
    return span.end > now - STORED_WITHIN and shown_until + NO_GAP < min(span.end, now)


def _refuse_mixed_signers(exhibits: list[Exhibit]) -> None:
    first, *others = sorted(exhibits, key=lambda exhibit: exhibit.span)
    for other in others:
        if other.public_key != first.public_key:
            raise InputError(
                f"the key changes at {other.claim.start_time}, from {fingerprint(first.public_key)} "
                f"to {fingerprint(other.public_key)}; export what is before and after it apart"
            )
