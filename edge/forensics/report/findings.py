"""The card that shows one finding."""

from collections.abc import Iterator, Mapping
from html import escape

from edge.core.values import Pixels
from edge.forensics.edits import Edit, EditKind
from edge.forensics.outcome import Outcome, when
from edge.forensics.report.pictures import data_uri, grid_picture, outlined, with_path, xt_slice

_TITLES: dict[EditKind, str] = {
    "object_removed": "Object removed",
    "object_inserted": "Object added",
    "region_changed": "Region changed",
    "region_copied": "Region copied from elsewhere in the video",
    "frames_deleted": "Frames deleted",
    "frames_repeated": "Frames repeated",
    "frames_reordered": "Frames out of order",
    "frames_frozen": "Picture frozen",
    "frames_inserted": "Frames added",
}
_JUST_BEFORE_S = 0.15
_MOST_ILLUSTRATED = 5


def illustrated(outcome: Outcome) -> list[Edit]:
    """The findings that get pictures. More would only make the page heavy."""
    return sorted(outcome.listed_edits, key=lambda edit: (bool(edit.path), -edit.span.length_s))[
        :_MOST_ILLUSTRATED
    ]


def moments_of(edit: Edit) -> list[tuple[float, str]]:
    """The times of the frames that show this finding, each with a caption."""
    if edit.path:
        return [(spot.time_s, "This video") for spot in edit.telling_spots()]
    start_s, end_s = edit.span
    moments = [(max(start_s - _JUST_BEFORE_S, 0), "Just before"), (start_s, "Just after")]
    if edit.source_s is not None:
        return [*moments, (edit.source_s, "The same picture")]
    return [moments[0], (start_s, "Its start"), (end_s, "Its end")] if end_s > start_s else moments


def figure(picture: Pixels, caption: str, extension: str = "jpeg") -> str:
    """`caption` is HTML."""
    image = f'<img alt="" src="{data_uri(picture, extension)}">'
    return f"<figure>{image}<figcaption>{caption}</figcaption></figure>"


def cards(outcome: Outcome, stills: Mapping[float, Pixels]) -> Iterator[str]:
    with_pictures = illustrated(outcome)
    for number, edit in enumerate(outcome.listed_edits, 1):
        evidence = "".join(_evidence(edit, outcome, stills)) if edit in with_pictures else ""
        yield (
            f'<article><h3><span class="number">{number}</span>{_TITLES[edit.kind]}</h3>'
            f"<p>{when(edit.span).capitalize()}, {escape(edit.detail)}.</p>{evidence}</article>"
        )


def _evidence(edit: Edit, outcome: Outcome, stills: Mapping[float, Pixels]) -> Iterator[str]:
    if not edit.path:
        yield _row(
            figure(stills[time_s], f"{caption}, <b>{time_s:.2f} s</b>")
            for time_s, caption in moments_of(edit)
        )
        return
    spots, columns = edit.telling_spots(), []
    for spot in spots:
        still = stills[spot.time_s]
        column = figure(outlined(still, spot), f"This video, <b>{spot.time_s:.1f} s</b>")
        if (grid := outcome.sealed_grids.get(spot.frame)) is not None:
            column += figure(outlined(grid_picture(grid, still), spot), "What the camera sealed")
        columns.append(f"<div>{column}</div>")
    yield _row(columns)
    if not edit.kind.startswith("frames_"):
        ramp = f'{edit.span.start_s:.1f} s <span class="ramp"></span> {edit.span.end_s:.1f} s'
        from_above = f"Seen from above, with time running down to {outcome.duration_s:.1f} s"
        path = figure(with_path(stills[spots[len(spots) // 2].time_s], edit.path), f"Its path, {ramp}")
        xt = figure(xt_slice(edit.path, outcome.duration_s), from_above, "png")
        yield f'<div class="row wide">{path}{xt}</div>'


def _row(cells: Iterator[str] | list[str]) -> str:
    return f'<div class="row">{"".join(cells)}</div>'
