"""Puts the report together."""

from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, datetime
from html import escape
from importlib.resources import files
from pathlib import Path

import cv2
import numpy as np

from edge import __version__
from edge.core.values import Pixels
from edge.forensics.outcome import Outcome, Verdict
from edge.forensics.report.findings import cards, figure, illustrated, moments_of
from edge.forensics.report.pictures import stills
from edge.forensics.report.timeline import timeline
from edge.system.files import sha256_of, write_atomically

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STRIP_FRAMES = 6

# A heading, and the strokes of an icon in a 24 by 24 box.
_HEADINGS: dict[Verdict, tuple[str, str]] = {
    "authentic": ("This is the original clip", "M6 12.5l4 4 8-9"),
    "consistent": ("This copy shows what the camera saw", "M6 12.5l4 4 8-9"),
    "no_evidence": ("No sign of editing, and no proof", "M7 12h10"),
    "forged": ("This video was edited", "M12 6v7.5m0 4v.1"),
    "inconclusive": (
        "This check cannot tell",
        "M8.8 9.4a3.2 3.2 0 1 1 4.8 2.8c-1 .6-1.6 1.1-1.6 2.1m0 3.4v.1",
    ),
}
_FORGED_WITHOUT_SEAL = "This video shows signs of editing"


def write_report(path: Path, video: Path, outcome: Outcome, progress: Callable[[float], None]) -> None:
    strip_s = ((np.arange(_STRIP_FRAMES) + 0.5) * outcome.duration_s / _STRIP_FRAMES).tolist()
    edits = [edit for part in (outcome, outcome.passive) if part for edit in illustrated(part)]
    times_s = [*strip_s, *(time_s for edit in edits for time_s, _ in moments_of(edit))]
    frames = dict(stills(video, times_s, progress))
    strip = "".join(figure(cv2.pyrDown(frames[time_s]), f"{time_s:.1f} s") for time_s in strip_s)
    style = (files(__package__) / "report.css").read_text()
    page = f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{outcome.verdict.replace("_", " ").capitalize()}: {escape(video.name)}</title>
<style>{style}</style></head>
<body class="{outcome.verdict}"><main>
<p class="masthead"><b>Edgewatch</b> forgery check <span>{escape(video.name)}</span></p>
{_verdict(outcome)}
<section><h2>Timeline</h2><div class="strip">{strip}</div>{timeline(outcome)}</section>
{"".join(_sections(outcome, frames))}
<section><h2>What was checked</h2><dl>{"".join(_facts(video, outcome))}</dl></section>
<footer>Made by Edgewatch {__version__} on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC.
This page is not signed. To rely on it, run <code>edgewatch check</code> yourself.</footer>
</main></body></html>
"""
    write_atomically(path, page.encode(errors="replace"))


def _verdict(outcome: Outcome) -> str:
    heading, strokes = _HEADINGS[outcome.verdict]
    if outcome.verdict == "forged" and not outcome.signer:
        heading = _FORGED_WITHOUT_SEAL
    return (
        '<header><svg viewBox="0 0 24 24" aria-hidden="true">'
        f'<circle cx="12" cy="12" r="12"/><path d="{strokes}"/></svg>'
        f'<div><p class="word">{outcome.verdict.replace("_", " ")}</p><h1>{heading}</h1>'
        f"<p>{escape(outcome.summary)}</p></div></header>"
    )


def _sections(outcome: Outcome, frames: Mapping[float, Pixels]) -> Iterator[str]:
    if outcome.edits:
        yield f"<section><h2>Findings</h2>{''.join(cards(outcome, frames))}</section>"
    if second := outcome.passive:
        yield (
            "<section><h2>Judged as if it had no seal</h2>"
            f"<p>{escape(second.summary)} This never changes the verdict above.</p>"
            f"{timeline(second)}{''.join(cards(second, frames))}</section>"
        )
    if outcome.limits:
        items = "".join(f"<li>{escape(limit)}</li>" for limit in outcome.limits)
        yield f"<section><h2>What this check cannot show</h2><ul>{items}</ul></section>"


def _facts(video: Path, outcome: Outcome) -> Iterator[str]:
    def fact(name: str, value: str, tag: str = "span") -> str:
        return f"<dt>{name}</dt><dd><{tag}>{escape(value)}</{tag}></dd>"

    yield fact("Video", f"{video.name}, {outcome.duration_s:.1f} s, {video.stat().st_size / 1e6:.2f} MB")
    yield fact("Its SHA-256", sha256_of(video), "code")
    if outcome.changes:
        yield fact("Harmless changes", "; ".join(outcome.changes))
    if outcome.method:
        yield fact("Seal", "none")
        yield fact(
            "Analysis", f"{outcome.method} analysis for removed objects, and breaks in motion for cuts"
        )
    if signer := outcome.signer:
        claim = signer.claim
        yield fact("Sealed clip", f"{claim.clip_id}, {claim.duration_s:.1f} s from {claim.start_time}")
        yield fact("Camera", claim.camera)
        yield fact("Sealed SHA-256", claim.video_sha256, "code")
        yield fact(
            "Signed by", signer.trust or "a key that is not trusted here, so anyone may have made this seal"
        )
        yield fact("Key fingerprint", signer.fingerprint, "code")
