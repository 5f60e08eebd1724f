"""Follows one chain of seals, and says where it has gaps or contradicts itself."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import PurePath

from edge.archive.catalogue import ASKED_SUFFIX, Clip
from edge.archive.folders import VIDEO_SUFFIX
from edge.archive.logs import Deletion
from edge.core.clock import iso_time
from edge.forensics.audit.inventory import Sealed
from edge.forensics.audit.result import Deleted, Finding, Run


def runs_of(numbers: Iterable[int]) -> list[Run]:
    runs: list[Run] = []
    for number in sorted(set(numbers)):
        runs.append((runs.pop()[0] if runs and runs[-1][1] == number - 1 else number, number))
    return runs


def reasons_of(deletions: Mapping[int, Deletion]) -> list[Deleted]:
    runs: list[Deleted] = []
    for number, deletion in sorted(deletions.items()):
        goes_on = runs and (runs[-1].last, runs[-1].limit) == (number - 1, deletion.limit)
        runs.append(Deleted(runs.pop().first if goes_on else number, number, deletion.limit, deletion.time))
    return runs


def numbered(run: Run) -> str:
    first, last = run
    return f"number {first}" if first == last else f"numbers {first} to {last}"


def end_time(sealed: Sealed) -> str:
    try:
        began = datetime.fromisoformat(sealed.claim.start_time).astimezone(UTC)
        return iso_time(began + timedelta(seconds=sealed.claim.duration_s))
    except (ValueError, OverflowError):
        return sealed.claim.start_time


def readable(time: str) -> str:
    return f"{time[:19].replace('T', ' ')} UTC"


def gaps_in(seals: list[Sealed], deleted: set[int]) -> Iterator[tuple[Run, Finding]]:
    """`seals` are in order. Nothing shows what came before the first or after the last, so neither is a gap.

    The log of deletions is not signed: it explains a gap, and does not close it.
    """
    for before, after in pairwise(seals):
        first, last = run = before.claim.sequence + 1, after.claim.sequence - 1
        if first <= last:
            span = f"between {readable(end_time(before))} and {readable(after.claim.start_time)}"
            text = f"{before.claim.camera} has no sealed clip with the {numbered(run)}, {span}."
            if last - first < len(deleted) and deleted.issuperset(range(first, last + 1)):
                text += " The log of deletions says that retention made this gap."
            yield run, Finding("missing", text)
    with_video = {sealed.claim.sequence for sealed in seals if sealed.has_video}
    for sealed in seals:
        if (number := sealed.claim.sequence) not in with_video:
            yield (number, number), lost_video(sealed)


def losses_in(folder: str, vanished: list[Clip], gaps: list[Run]) -> Iterator[tuple[Run, Finding]]:
    """What a log or an index lists and no gap accounts for. It lay at an end, where no seal can miss it."""
    lost = {
        clip.sequence: clip
        for clip in vanished
        if not any(first <= clip.sequence <= last for first, last in gaps)
    }
    for run in runs_of(lost):
        clip = lost[run[0]]
        text = (
            f"The folder's log or index lists the {numbered(run)}, from {readable(clip.start_time)}. "
            "No such clip is here, and no deletion is recorded."
        )
        yield run, Finding("missing", text, str(PurePath(folder, f"{clip.id}{VIDEO_SUFFIX}")))


def lost_video(sealed: Sealed) -> Finding:
    text = f"The video from {readable(sealed.claim.start_time)} is not beside its seal."
    return Finding("missing", text, sealed.file)


def contradictions_in(seals: list[Sealed]) -> Iterator[Finding]:
    """`seals` are in order."""
    hashes = {(sealed.claim.sequence, sealed.sha256) for sealed in seals}
    for before, after in pairwise(seals):
        earlier, number = before.claim.sequence, after.claim.sequence
        if earlier == number and before.sha256 != after.sha256:
            text = f"It and {before.file} are different clips, and both have the number {number}."
        elif earlier == number - 1 and (earlier, after.claim.previous) not in hashes:
            text = f"Number {number} was sealed after another number {earlier} than the one here."
        elif end_time(after) < before.claim.start_time and not after.claim.clip_id.endswith(ASKED_SUFFIX):
            text = (
                f"Number {number} was sealed after number {earlier}, and is dated before it: "
                "the camera's clock went back."
            )
        else:
            continue
        yield Finding("out_of_order", text, after.file)
