"""The page that tells an insurer or an officer what an export is, and how to verify it."""

import base64
import hashlib
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from html import escape
from pathlib import Path
from string import Template

from edge import __version__
from edge.archive.span import NO_GAP, Span
from edge.core.clock import iso_time
from edge.export.incident import Exhibit, Incident
from edge.export.join import Place
from edge.seal.keys import fingerprint

_HERE = Path(__file__).parent
_NO_VIDEO = "No video"
_CLOCK_WENT_BACK = (
    "The camera\N{RIGHT SINGLE QUOTATION MARK}s clock went back here, as it can after a power cut. "
    "What follows was stored after the clips above, though it bears the same or earlier times."
)
_ABOUT_REPEATS = (
    "<p>Of the time asked for, these clips show only what those above do, and are not included: {}.</p>"
)
_ABOUT_GAPS = (
    "<p>Where there is no video, the camera was not recording, or its clips were no longer stored intact. "
    "The player and the joined video jump over that time.</p>"
)


def readme(incident: Incident, places: list[Place]) -> str:
    exhibits = incident.exhibits
    subject, rows = incident.subject, list(_rows(incident, places))
    script = (_HERE / "player.js").read_text("utf-8")
    return Template((_HERE / "readme.html").read_text("utf-8")).substitute(
        script=script,
        script_sha256=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=__version__,
        camera=escape(exhibits[0].claim.camera),
        start=_local(min(exhibit.span.start for exhibit in exhibits)),
        end=_local(max(exhibit.span.end for exhibit in exhibits)),
        asked=f"{_local(subject.start)} to {_local(subject.end)}"
        if isinstance(subject, Span)
        else f"The alarm {escape(subject)}",
        made=f"{_local(datetime.now(UTC))}, with Edgewatch {__version__}",
        key=fingerprint(exhibits[0].public_key).replace("-", ""),
        count=len(exhibits),
        videos=", ".join(dict.fromkeys(_link(place.video.name) for place in places)),
        rows="\n".join(rows),
        gaps=_ABOUT_GAPS if any(_NO_VIDEO in row for row in rows) else "",
        repeats=_ABOUT_REPEATS.format(escape(", ".join(incident.repeats))) if incident.repeats else "",
        left_out="".join(f'<p class="warning">{escape(text)}</p>' for text in _warnings(incident)),
    )


def _warnings(incident: Incident) -> Iterator[str]:
    by_cause = defaultdict(list)
    for clip_id, cause in incident.left_out.items():
        by_cause[cause].append(clip_id)
    for cause, (first, *others) in by_cause.items():
        same = f" The same goes for {', '.join(others)}." if others else ""
        yield f"The clip {first} is left out: {cause}.{same}"
    if incident.may_grow:
        yield "This was exported so soon that the camera may not yet have stored its last moments."


def _rows(incident: Incident, places: list[Place]) -> Iterator[str]:
    asked = incident.subject if isinstance(incident.subject, Span) else None
    shown_until = asked.start if asked else places[0].exhibit.span.start
    run = places[0].exhibit.run
    for exhibit, video, position_s in places:
        if exhibit.run != run and exhibit.span.start < shown_until - NO_GAP:
            yield f'<tr class="gap"><td colspan="4">{_CLOCK_WENT_BACK}</td></tr>'
            shown_until = exhibit.span.start
        run = exhibit.run
        yield from _gap(Span(shown_until, exhibit.span.start))
        shown_until = max(shown_until, exhibit.span.end)
        cells = (
            _local(exhibit.span.start),
            _length(exhibit.span.duration_s),
            f"{video.name} at {timedelta(seconds=round(position_s))}",
            _clip_link(exhibit),
        )
        yield f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
    if asked:
        yield from _gap(Span(shown_until, asked.end))


def _gap(gap: Span) -> Iterator[str]:
    if gap.end - gap.start > NO_GAP:
        cells = f"<td>{_local(gap.start)}</td><td>{_length(gap.duration_s)}</td>"
        yield f'<tr class="gap">{cells}<td colspan="2">{_NO_VIDEO}</td></tr>'


def _link(name: str, words: str | None = None, attributes: str = "") -> str:
    return f'<a href="{escape(name)}"{attributes}>{escape(words or name)}</a>'


def _clip_link(exhibit: Exhibit) -> str:
    """The player takes its clips and their times from these."""
    local, claim = exhibit.span.start.astimezone(), exhibit.claim
    times = f' data-start="{iso_time(local.replace(tzinfo=UTC))}" data-zone="{_zone(local)}"'
    return _link(f"clips/{exhibit.video.name}", f"{claim.chain or 'alarms'} no. {claim.sequence}", times)


def _local(moment: datetime) -> str:
    local = moment.astimezone()
    return f"{local.day} {local:%B %Y, %H:%M:%S} {_zone(local)}"


def _zone(local: datetime) -> str:
    offset = f"{local:%z}"
    return f"UTC{offset[:3]}:{offset[3:5]}" if local.utcoffset() else "UTC"


def _length(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s"
    minutes, rest_s = divmod(round(seconds), 60)
    return f"{minutes} min {rest_s} s" if minutes < 100 else f"{minutes // 60} h {minutes % 60} min"
