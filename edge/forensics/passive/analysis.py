"""The verdict on a video that has no seal."""

from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np

from edge.config.forensics import ForensicsSettings
from edge.forensics.edits import Edit, Span
from edge.forensics.grids import Grids
from edge.forensics.outcome import Outcome, Trace, forged, inconclusive
from edge.forensics.passive.continuity import breaks_in
from edge.forensics.passive.motion import Motion
from edge.forensics.passive.removal import RemovalSearch, Window
from edge.sources.video_file import Decoded

_LEAST_DURATION_S = 3.0
_MOST_UNUSABLE = 0.5  # of the video's length
_LEAST_SHARE_WITH_NOISE = 0.01


class Analysis:
    """Give it every frame, then call `judge`."""

    def __init__(self, settings: ForensicsSettings) -> None:
        self._settings, self._search = settings, RemovalSearch(settings)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        pass

    def add(self, decoded: Decoded, rotation_degrees: int) -> None:
        self._search.add(decoded, rotation_degrees)

    def judge(self, grids: Grids, damaged: Sequence[Span] = ()) -> Outcome:
        return judge(grids, self._search, self._settings, damaged)


def judge(
    grids: Grids, search: RemovalSearch, settings: ForensicsSettings, damaged: Sequence[Span] = ()
) -> Outcome:
    """From the grids of all frames, and a search that has been given them."""
    duration_s = grids.duration_s
    details: dict[str, Any] = {"duration_s": duration_s, "method": settings.method}
    edits = search.finish()
    if duration_s < _LEAST_DURATION_S or not search.windows:
        return inconclusive("the video is too short to learn what is normal in it", **details)

    motion = Motion(grids)
    breaks = breaks_in(motion, search.is_dead)
    moving = _joined([window.span for window in search.windows if window.camera_moves])
    edits += [edit for edit in breaks.edits if not any(edit.span.overlaps(span) for span in moving)]
    edits = [edit for edit in edits if not any(edit.span.overlaps(span) for span in damaged)]
    details |= {
        "not_covered": moving,
        "limits": list(_limits(search.windows, bool(moving), breaks.stutters)),
        "trace": Trace("Movement in the picture", motion.times_s, np.sqrt(motion.steps), threshold=None),
    }
    if edits:
        return forged(_distinct(edits), **details)
    if sum(span.length_s for span in moving) > _MOST_UNUSABLE * duration_s:
        return inconclusive(
            "the camera moves or the view changes, and the analysis needs a fixed one", **details
        )
    if np.median([window.share_with_noise for window in search.windows]) < _LEAST_SHARE_WITH_NOISE:
        return inconclusive(
            "nothing was found, but compression has erased the noise in which a fill would show", **details
        )
    return Outcome(
        "no_evidence", "No sign of editing was found, which without a seal proves nothing.", **details
    )


def _distinct(edits: list[Edit]) -> list[Edit]:
    """A fill can pop as it changes its source, and that is no cut."""
    removals = [edit.span for edit in edits if edit.path]
    return [edit for edit in edits if edit.path or not any(edit.span.overlaps(span) for span in removals)]


def _limits(windows: list[Window], camera_moves: bool, stutters: bool) -> Iterator[str]:
    yield "Without a seal, a careful edit can leave no trace, and a finding is a strong sign but no proof."
    share = float(np.mean([window.share_with_noise for window in windows]))
    if share < 0.5:
        yield f"Only {share:.0%} of the picture has kept its noise. Elsewhere, a pasted fill would not show."
    if camera_moves:
        yield "Where the camera moves, nothing was analysed."
    if stutters:
        yield "The video stutters throughout, so a cut or a freeze cannot be told from the camera's own."


def _joined(spans: list[Span]) -> list[Span]:
    joined: list[Span] = []
    for span in spans:
        start_s = joined.pop().start_s if joined and joined[-1].overlaps(span) else span.start_s
        joined.append(Span(start_s, span.end_s))
    return joined
