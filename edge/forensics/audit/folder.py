"""Sorts a folder's seals into chains, and audits each."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from edge.archive.logs import Deletion
from edge.forensics.audit.chain import (
    contradictions_in,
    end_time,
    gaps_in,
    losses_in,
    lost_video,
    reasons_of,
    runs_of,
)
from edge.forensics.audit.inventory import Sealed, take_inventory
from edge.forensics.audit.result import ALARMS, MAX_NUMBERS_LISTED, UNCHAINED, Audit, Chain, Finding, Run
from edge.seal.keys import fingerprint


class _ChainName(NamedTuple):
    camera: str
    key: str
    series: str


def audit_folder(
    root: Path,
    trusted: Mapping[bytes, str],
    needs_trust: bool = False,
    progress: Callable[[float], None] = lambda share: None,
    state: Path | None = None,
) -> Audit:
    """With `needs_trust`, a key that is not trusted is a finding. `state` may have the index."""
    inventory = take_inventory(root, state, progress)
    trust = {fingerprint(key): reason for key, reason in trusted.items()}
    seals: dict[_ChainName, list[Sealed]] = defaultdict(list)
    deleted: dict[_ChainName, dict[int, Deletion]] = defaultdict(dict)
    for note in inventory.deletions:
        if note.camera and note.key and note.sequence:
            name = _ChainName(note.camera, note.key, _series_of(note.chain, note.sequence))
            deleted[name][note.sequence] = note
    for sealed in sorted(
        inventory.seals, key=lambda sealed: (sealed.claim.sequence, sealed.claim.start_time)
    ):
        claim, number = sealed.claim, sealed.claim.sequence
        name = _ChainName(claim.camera, fingerprint(sealed.public_key), _series_of(claim.chain, number))
        if sealed.has_video:
            deleted[name].pop(number, None)
        if number not in deleted[name]:  # else it is the seal of a deletion that was cut short
            seals[name].append(sealed)

    chains, findings = [], inventory.findings
    gaps: dict[str, list[Run]] = defaultdict(list)  # by folder
    for name in sorted({*seals, *deleted}):
        chain, found = _follow(name, seals[name], deleted[name], trust.get(name.key))
        chains.append(chain)
        findings += found
        for folder in {str(Path(sealed.file).parent) for sealed in seals[name]}:
            gaps[folder] += chain.gaps
    losses: list[tuple[Run, Finding]] = []
    moved = {(sealed.claim.clip_id, sealed.claim.sequence) for sealed in inventory.seals}
    for folder, clips in inventory.vanished.items():
        losses += losses_in(
            folder, [clip for clip in clips if (clip.id, clip.sequence) not in moved], gaps[folder]
        )
    findings += [finding for _, finding in losses]
    findings += _doubtful_keys([chain for chain in chains if chain.clips], needs_trust)
    return Audit(
        whole=not findings,
        missing=_numbers([*(run for chain in chains for run in chain.gaps), *(run for run, _ in losses)]),
        deleted=_numbers(run for chain in chains for run in chain.deleted),
        findings=findings,
        chains=chains,
        joined=inventory.joined,
        unchecked=inventory.unchecked,
    )


def _series_of(chain: str | None, sequence: int) -> str:
    return (chain or ALARMS) if sequence else UNCHAINED


def _follow(
    name: _ChainName, seals: list[Sealed], deleted: dict[int, Deletion], trust: str | None
) -> tuple[Chain, list[Finding]]:
    is_chained = bool(seals) and name.series != UNCHAINED
    if is_chained:
        gaps = list(gaps_in(seals, set(deleted)))
        findings = [*(finding for _, finding in gaps), *contradictions_in(seals)]
    else:
        gaps, findings = [], [lost_video(sealed) for sealed in seals if not sealed.has_video]
    chain = Chain(
        **name._asdict(),
        trust=trust,
        clips=len({sealed.sha256 for sealed in seals if sealed.has_video}),
        first=seals[0].claim.sequence if is_chained else None,
        last=seals[-1].claim.sequence if is_chained else None,
        start_time=seals[0].claim.start_time if is_chained else None,
        end_time=end_time(seals[-1]) if is_chained else None,
        gaps=sorted({run for run, _ in gaps}),
        deleted=runs_of(deleted),
        deletions=reasons_of(deleted),
    )
    return chain, findings


def _doubtful_keys(chains: list[Chain], needs_trust: bool) -> Iterator[Finding]:
    """Anybody can seal a video in a camera's name, but only with a key of their own."""
    for camera, key in sorted({(chain.camera, chain.key) for chain in chains if not chain.trust}):
        if any(chain.camera == camera and chain.key != key for chain in chains):
            text = (
                f"Clips in the name of {camera} are signed by more than one key, and {key} is not known here."
            )
            yield Finding("other_key", f"{text} A camera gets a new key when it is installed anew.")
        elif needs_trust:
            yield Finding("other_key", f"Clips in the name of {camera} are signed by another key: {key}.")


def _numbers(runs: Iterable[Run]) -> list[int]:
    numbers = (number for first, last in runs for number in range(first, last + 1))
    return sorted(set(islice(numbers, MAX_NUMBERS_LISTED)))
