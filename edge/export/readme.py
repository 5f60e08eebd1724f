"""The page that tells an insurer or an officer what an export is, and how to verify it."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from html import escape
from pathlib import Path
from string import Template

from edge import __version__
from edge.export.incident import Incident
from edge.export.join import Place
from edge.recording.span import NO_GAP, Span
from edge.seal.keys import fingerprint

_HERE = Path(__file__).parent
_ABOUT_GAPS = (
    "<p>Where there is no video, the camera was not recording, or its clips were no longer stored intact. "
    "The video to watch jumps over that time.</p>"
)


def readme(incident: Incident, places: list[Place]) -> str:
    exhibits = incident.exhibits
    subject, rows = incident.subject, list(_rows(incident, places))
    return Template((_HERE / "readme.html").read_text("utf-8")).substitute(
        camera=escape(exhibits[0].claim.camera),
        start=_local(exhibits[0].span.start),
        end=_local(max(exhibit.span.end for exhibit in exhibits)),
        asked=f"{_local(subject.start)} to {_local(subject.end)}"
        if isinstance(subject, Span)
        else f"The alarm {escape(subject)}",
        made=f"{_local(datetime.now(UTC))}, with Edgewatch {__version__}",
        key=fingerprint(exhibits[0].public_key).replace("-", ""),
        count=len(exhibits),
        videos=", ".join(dict.fromkeys(_link(place.video.name) for place in places)),
        rows="\n".join(rows),
        gaps=_ABOUT_GAPS if len(rows) > len(places) else "",
        left_out="".join(
            f'<p class="warning">The clip {escape(clip_id)} is left out: {escape(cause)}.</p>'
            for clip_id, cause in incident.left_out.items()
        ),
    )


def _rows(incident: Incident, places: list[Place]) -> Iterator[str]:
    asked = incident.subject if isinstance(incident.subject, Span) else None
    shown_until = asked.start if asked else places[0].exhibit.span.start
    for exhibit, video, position_s in places:
        yield from _gap(Span(shown_until, exhibit.span.start))
        shown_until = max(shown_until, exhibit.span.end)
        cells = (
            _local(exhibit.span.start),
            _length(exhibit.span.duration_s),
            f"{video.name} at {timedelta(seconds=round(position_s))}",
            _link(
                f"clips/{exhibit.video.name}",
                f"{exhibit.claim.chain or 'alarms'} no. {exhibit.claim.sequence}",
            ),
        )
        yield f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
    if asked:
        yield from _gap(Span(shown_until, asked.end))


def _gap(gap: Span) -> Iterator[str]:
    if gap.end - gap.start > NO_GAP:
        cells = f"<td>{_local(gap.start)}</td><td>{_length(gap.duration_s)}</td>"
        yield f'<tr class="gap">{cells}<td colspan="2">No video</td></tr>'


def _link(name: str, words: str | None = None) -> str:
    return f'<a href="{escape(name)}">{escape(words or name)}</a>'


def _local(moment: datetime) -> str:
    local = moment.astimezone()
    offset = f"{local:%z}"
    zone = f"UTC{offset[:3]}:{offset[3:5]}" if local.utcoffset() else "UTC"
    return f"{local.day} {local:%B %Y, %H:%M:%S} {zone}"


def _length(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s"
    minutes, rest_s = divmod(round(seconds), 60)
    return f"{minutes} min {rest_s} s" if minutes < 100 else f"{minutes // 60} h {minutes % 60} min"
