"""Puts the report together."""

from collections.abc import Iterator
from datetime import UTC, datetime
from html import escape
from importlib.resources import files
from pathlib import Path

import cv2
import numpy as np

from edge import __version__
from edge.forensics.footage import Progress
from edge.forensics.grids import evenly
from edge.forensics.outcome import Outcome
from edge.forensics.report.album import Album, Shot
from edge.forensics.report.findings import cards, figure, illustrated, shots_of, side_by_side
from edge.forensics.report.recording import fact, recording
from edge.forensics.report.timeline import timeline
from edge.system.files import sha256_of, write_atomically

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STRIP_FRAMES = 6
_MATCHES_SHOWN = 3

# The strokes of an icon in a 24 by 24 box.
_TICK, _DASH, _WARNING = "M6 12.5l4 4 8-9", "M7 12h10", "M12 6v7.5m0 4v.1"
_ROUGHLY = "M6.5 10c3-4 8 2 11-1.5M6.5 15.5c3-4 8 2 11-1.5"
_QUESTION = "M8.8 9.4a3.2 3.2 0 1 1 4.8 2.8c-1 .6-1.6 1.1-1.6 2.1m0 3.4v.1"


def write_report(path: Path, video: Path, outcome: Outcome, progress: Progress) -> None:
    strip_s = ((np.arange(_STRIP_FRAMES) + 0.5) * outcome.duration_s / _STRIP_FRAMES).tolist()
    edits = [edit for part in (outcome, outcome.passive) if part for edit in illustrated(part)]
    shots = [*map(Shot, strip_s), *_matches(outcome), *(shot for edit in edits for shot in shots_of(edit))]
    album = Album(video, shots, outcome.counterparts, progress)
    strip = "".join(figure(cv2.pyrDown(album.ours[Shot(time_s)]), f"{time_s:.1f} s") for time_s in strip_s)
    tone, heading, strokes = _headline(outcome)
    style = (files(__package__) / "report.css").read_text()
    page = f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{outcome.verdict.replace("_", " ").capitalize()}: {escape(video.name)}</title>
<style>{style}</style></head>
<body class="{tone}"><main>
<p class="masthead"><b>Edgewatch</b> forgery check <span>{escape(video.name)}</span></p>
<header><svg viewBox="0 0 24 24" aria-hidden="true">
<circle cx="12" cy="12" r="12"/><path d="{strokes}"/></svg>
<div><p class="word">{outcome.verdict.replace("_", " ")}</p><h1>{heading}</h1>
<p>{escape(outcome.summary)}</p></div></header>
<section><h2>Timeline</h2><div class="strip">{strip}</div>{timeline(outcome)}</section>
{"".join(_sections(outcome, album))}
<section><h2>What was checked</h2><dl>{"".join(_facts(video, outcome))}</dl></section>
<footer>Made by Edgewatch {__version__} on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC.
This page is not signed. To rely on it, run <code>edgewatch check</code> yourself.</footer>
</main></body></html>
"""
    write_atomically(path, page.encode(errors="replace"))


def _headline(outcome: Outcome) -> tuple[str, str, str]:
    """A class for its colour, the words, and the icon. Only what was compared in full gets a tick."""
    match outcome.verdict:
        case "authentic":
            return "good", "This is the original clip", _TICK
        case "consistent" if all(part.original for part in outcome.parts):
            return "good", "This copy matches the original recording", _TICK
        case "consistent":
            return "partly", "The scene and movement match; details were not compared", _ROUGHLY
        case "forged":
            return (
                "bad",
                "This video was edited" if outcome.signer else "This video shows signs of editing",
                _WARNING,
            )
        case "no_evidence":
            return "", "No sign of editing, and no proof", _DASH
    return "unsure", "This check cannot tell", _QUESTION


def _matches(outcome: Outcome) -> list[Shot]:
    """Moments to set beside the camera's pictures, where there is no finding to show."""
    times_s = sorted(outcome.counterparts) if outcome.parts and not outcome.edits else []
    return [Shot(times_s[number]) for number in evenly(len(times_s), _MATCHES_SHOWN)]


def _sections(outcome: Outcome, album: Album) -> Iterator[str]:
    if outcome.edits:
        yield f"<section><h2>Findings</h2>{''.join(cards(outcome, album))}</section>"
    yield recording(outcome)
    changes = [change[0].upper() + change[1:] for change in outcome.changes]
    yield _list("Differences that are not counted as edits", changes)
    if pairs := [side_by_side(shot, outcome.counterparts[shot.time_s], album) for shot in _matches(outcome)]:
        yield f"<section><h2>Side by side</h2>{''.join(pairs)}</section>"
    if second := outcome.passive:
        yield (
            "<section><h2>Judged as if it had no seal</h2>"
            f"<p>{escape(second.summary)} This never changes the verdict above.</p>"
            f"{timeline(second)}{''.join(cards(second, album))}</section>"
        )
    yield _list("What this check cannot show", outcome.limits)


def _list(heading: str, items: list[str]) -> str:
    lines = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f"<section><h2>{heading}</h2><ul>{lines}</ul></section>" if items else ""


def _facts(video: Path, outcome: Outcome) -> Iterator[str]:
    yield fact("Video", f"{video.name}, {outcome.duration_s:.1f} s, {video.stat().st_size / 1e6:.2f} MB")
    yield fact("Its SHA-256", sha256_of(video), "code")
    if outcome.method:
        yield fact("Seal", "None, so only the traces that editing leaves were sought")
    elif outcome.signer:
        yield fact(
            "What a seal is",
            "A record that the camera signs as it films. "
            "It holds a fingerprint of the clip's file, and coarse pictures of the scene.",
        )
