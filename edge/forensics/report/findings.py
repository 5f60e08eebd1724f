"""The card that shows one finding."""

from collections.abc import Iterable, Iterator
from html import escape
from pathlib import Path

import numpy as np

from edge.core.values import Box, Pixels
from edge.forensics.edits import Edit, EditKind, Spot
from edge.forensics.outcome import Counterpart, Outcome, when, where
from edge.forensics.report.album import Album, Shot
from edge.forensics.report.pictures import boxed, data_uri, outlined, unrest_map, with_path, xt_slice
from edge.forensics.report.recording import clock
from edge.forensics.travel import travels

_TITLES: dict[EditKind, str] = {
    "object_removed": "Object removed",
    "object_inserted": "Object added",
    "region_changed": "Region changed",
    "region_copied": "Region copied from elsewhere in the video",
    "region_covered": "Part of the picture is covered",
    "detail_changed": "Detail changed",
    "frames_deleted": "Frames deleted",
    "frames_repeated": "Frames repeated",
    "frames_reordered": "Frames out of order",
    "frames_frozen": "Picture frozen",
    "frames_inserted": "Frames added",
}
_JUST_BEFORE_S = 0.15
_MOST_ILLUSTRATED = 5
_SMALL = 0.3  # of the picture, each way: such a region is also shown enlarged
_AROUND = 1.6


def illustrated(outcome: Outcome) -> list[Edit]:
    """The findings that get pictures. More would only make the page heavy."""
    return sorted(outcome.listed_edits, key=lambda edit: (bool(edit.path), -edit.span.length_s))[
        :_MOST_ILLUSTRATED
    ]


def shots_of(edit: Edit) -> list[Shot]:
    """The pictures that this finding's card may need."""
    if not edit.path:
        return [Shot(time_s) for time_s, _ in _moments_of(edit)] + [Shot(edit.span.start_s)]
    spots = _spots_of(edit)
    sources = [Shot(_source_s(edit, spot)) for spot in spots if edit.source_s is not None]
    return [*(Shot(spot.time_s) for spot in spots), *sources, *_close_up(spots)]


def figure(picture: Pixels, caption: str, extension: str = "jpeg") -> str:
    """`caption` is HTML."""
    image = f'<img alt="" src="{data_uri(picture, extension)}">'
    return f"<figure>{image}<figcaption>{caption}</figcaption></figure>"


def side_by_side(shot: Shot, counterpart: Counterpart, album: Album, spot: Spot | None = None) -> str:
    camera, ours = (
        outlined(picture, spot) if spot else picture for picture in (album.cameras[shot], album.ours[shot])
    )
    enlarged = ", enlarged" * (shot != Shot(shot.time_s))
    return _row(
        [
            figure(camera, _caption(counterpart) + enlarged),
            figure(ours, f"This video, <b>{shot.time_s:.1f} s</b>{enlarged}"),
        ],
        "pair",
    )


def cards(outcome: Outcome, album: Album) -> Iterator[str]:
    with_pictures = illustrated(outcome)
    for number, edit in enumerate(outcome.listed_edits, 1):
        show = _region if edit.path else _cut
        evidence = "".join(show(edit, outcome, album)) if edit in with_pictures else ""
        place = f" It lies {where(edit.box)}." if edit.path and not edit.kind.startswith("frames_") else ""
        odds = (
            ""
            if edit.probability is None
            else f" Estimated chance that this is an edit: {min(edit.probability, 0.99):.0%}."  # never proof
        )
        told = f"{when(edit.span).capitalize()}{_by_the_clock(edit, outcome)}, {edit.detail}.{place}{odds}"
        yield (
            f'<article><h3><span class="number">{number}</span>{_TITLES[edit.kind]}</h3>'
            f"<p>{escape(told)}</p>{evidence}</article>"
        )


def _by_the_clock(edit: Edit, outcome: Outcome) -> str:
    time_s = edit.telling_spots()[0].time_s if edit.path else edit.span.start_s
    if not (known := outcome.counterparts.get(time_s)):
        return ""
    told = clock(known.claim, known.time_s - (time_s - edit.span.start_s))
    return f" (about {told} by the camera's clock)" if told else ""


def _caption(counterpart: Counterpart) -> str:
    moment = clock(counterpart.claim, counterpart.time_s) or f"{counterpart.time_s:.1f} s"
    source = (
        "The original"
        if isinstance(counterpart.source, Path)
        else "What the camera sealed, in coarse outline"
    )
    return f"{source}, <b>{moment}</b>"


def _moments_of(edit: Edit) -> list[tuple[float, str]]:
    """The times of the frames that show a cut, each with a caption."""
    start_s, end_s = edit.span
    moments = [(max(start_s - _JUST_BEFORE_S, 0), "Just before"), (start_s, "Just after")]
    if edit.source_s is not None:
        return [*moments, (edit.source_s, "The same picture")]
    return [moments[0], (start_s, "Its start"), (end_s, "Its end")] if end_s > start_s else moments


def _cut(edit: Edit, outcome: Outcome, album: Album) -> Iterator[str]:
    figures = [
        figure(album.ours[Shot(time_s)], f"{caption}, <b>{time_s:.2f} s</b>")
        for time_s, caption in _moments_of(edit)
    ]
    if edit.missing_s is not None and (missing := outcome.counterparts.get(edit.span.start_s)):
        figures.insert(
            1, figure(album.cameras[Shot(edit.span.start_s)], f"Missing here. {_caption(missing)}")
        )
    yield _row(figures)


def _region(edit: Edit, outcome: Outcome, album: Album) -> Iterator[str]:
    spots = _spots_of(edit)
    if all(spot.time_s in outcome.counterparts for spot in spots):
        for shot in _close_up(spots):
            yield side_by_side(shot, outcome.counterparts[shot.time_s], album)
        for spot in spots:
            yield side_by_side(Shot(spot.time_s), outcome.counterparts[spot.time_s], album, spot)
    elif edit.unrest:
        yield from (_beside_its_map(album.ours[Shot(spot.time_s)], spot, edit) for spot in spots)
    else:
        yield _row(
            figure(outlined(album.ours[Shot(spot.time_s)], spot), f"This video, <b>{spot.time_s:.1f} s</b>")
            for spot in spots
        )
    if edit.source_s is not None:
        yield _row(_source(edit, spot, album) for spot in spots)
    elif not outcome.signer and not edit.kind.startswith("frames_"):
        ramp = f'{edit.span.start_s:.1f} s <span class="ramp"></span> {edit.span.end_s:.1f} s'
        from_above = f"Seen from above, with time running down to {outcome.duration_s:.1f} s"
        path = figure(
            with_path(album.ours[Shot(spots[len(spots) // 2].time_s)], edit.path), f"Its path, {ramp}"
        )
        yield _row([path, figure(xt_slice(edit.path, outcome.duration_s), from_above, "png")], "wide")


def _beside_its_map(picture: Pixels, spot: Spot, edit: Edit) -> str:
    """The map has no line drawn on it, so that the reader can judge whether it shows an outline."""
    ours = figure(outlined(picture, spot), f"This video, <b>{spot.time_s:.1f} s</b>")
    legend = "Its noise and movement: blue is stiller than usual, and orange more restless"
    return _row([ours, figure(unrest_map(edit.unrest[spot.frame], picture), legend)], "pair")


def _spots_of(edit: Edit) -> list[Spot]:
    """One picture says all of something that stays put."""
    spots = edit.telling_spots()
    return spots if edit.source_s is not None or travels(edit.path) else [spots[len(spots) // 2]]


def _close_up(spots: list[Spot]) -> list[Shot]:
    spot = spots[len(spots) // 2]
    corners = np.reshape(spot.box, (2, 2))
    if (size := np.ptp(corners, axis=0).max()) > _SMALL:
        return []
    reach = max(size * _AROUND, _SMALL / 2) / 2
    middle = corners.mean(axis=0).clip(reach, 1 - reach)
    return [Shot(spot.time_s, Box(*(middle - reach).tolist(), *(middle + reach).tolist()))]


def _source_s(edit: Edit, spot: Spot) -> float:
    return (edit.source_s or 0) + spot.time_s - edit.span.start_s


def _source(edit: Edit, spot: Spot, album: Album) -> str:
    picture = album.ours[Shot(time_s := _source_s(edit, spot))]
    marked = boxed(picture, edit.source_box) if edit.source_box else outlined(picture, spot)
    return figure(marked, f"Where it was copied from, <b>{time_s:.1f} s</b>")


def _row(cells: Iterable[str], kind: str = "") -> str:
    return f'<div class="row {kind}">{"".join(cells)}</div>'
