"""Was this video edited? Chooses the evidence to go by, and reads the video once for all of it."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from edge.config.forensics import ForensicsSettings
from edge.forensics.edits import Span, joined
from edge.forensics.footage import Footage, Progress, damage_in
from edge.forensics.one_seal import OneSeal
from edge.forensics.outcome import Outcome, inconclusive, whenever
from edge.forensics.passive.analysis import Analysis
from edge.seal.format import SEAL_SUFFIX
from edge.system.files import sha256_of


class Evidence(Protocol):
    def at_sight(self, video_sha256: str) -> Outcome | None:
        """The verdict, if it needs no pictures."""

    def compared_with(self, footage: Footage) -> Outcome: ...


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
    archives: Sequence[Path] = (),
) -> Outcome:
    """With `deep`, a sealed video also gets the passive analysis, as a second opinion."""
    with ExitStack() as stack:
        evidence: Evidence | None = None
        if archives:
            from edge.forensics.archive import Archive

            evidence = Archive(archives, trusted, progress)
        elif seal_path:
            evidence = OneSeal(seal_path, trusted, stack)
        outcome = evidence and evidence.at_sight(sha256_of(path))
        if outcome and not deep:
            duration_s, damage = damage_in(path, progress)
            return _with_damage(replace(outcome, duration_s=duration_s), damage)

        analysis = stack.enter_context(Analysis(settings)) if deep or not evidence else None
        footage = stack.enter_context(Footage(path, progress, analysis.add if analysis else None))
        passive = (
            _with_damage(analysis.judge(footage.grids, footage.damage), footage.damage) if analysis else None
        )
        if not evidence:
            assert passive
            return passive
        outcome = outcome or evidence.compared_with(footage)
        return _with_damage(
            replace(outcome, passive=passive, duration_s=footage.grids.duration_s), footage.damage
        )


def _with_damage(outcome: Outcome, damage: list[Span]) -> Outcome:
    if not damage:
        return outcome
    told = f"the video is damaged {whenever(damage)}"
    outcome = replace(outcome, not_covered=joined(outcome.not_covered + damage))
    if outcome.verdict == "authentic":
        return replace(outcome, summary=f"{outcome.summary} It was sealed with a fault: {told}.")
    if outcome.verdict in ("consistent", "no_evidence"):
        unsure = inconclusive(f"{told}, though nothing was found in the rest")
        return replace(outcome, verdict=unsure.verdict, summary=unsure.summary, reason=unsure.reason)
    unchecked = f"{told.capitalize()}, and that was not checked."
    if outcome.verdict == "inconclusive":  # the damage may be the very cause
        return replace(outcome, summary=f"{outcome.summary} {unchecked}")
    return replace(outcome, limits=[unchecked, *outcome.limits])
