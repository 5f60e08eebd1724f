"""Says which recording a video shows: the camera, the time by its clock, and the place in its chain."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from html import escape

from edge.forensics.outcome import Outcome, Part, Signer, when
from edge.seal.format import Claim

_MOST_CLIPS = 20


def clock(claim: Claim, time_s: float, layout: str = "%H:%M:%S UTC") -> str | None:
    """None for a video that was sealed after it was recorded."""
    with suppress(ValueError, OverflowError):
        if claim.sequence:
            return (
                (datetime.fromisoformat(claim.start_time) + timedelta(seconds=time_s))
                .astimezone(UTC)
                .strftime(layout)
            )
    return None


def fact(name: str, value: str, tag: str = "span") -> str:
    return f"<dt>{name}</dt><dd><{tag}>{escape(value)}</{tag}></dd>"


def recording(outcome: Outcome) -> str:
    if not outcome.signer:
        return ""
    clips = [_facts(part.signer, part) for part in outcome.parts[:_MOST_CLIPS]] or [
        _facts(outcome.signer, None)
    ]
    more = f"<p>And {len(outcome.parts) - _MOST_CLIPS} more clips.</p>" * (len(outcome.parts) > _MOST_CLIPS)
    heading = "The recording that it shows" if outcome.parts else "The seal that it was checked against"
    lists = "".join(f"<dl>{''.join(clip)}</dl>" for clip in clips)
    return f"<section><h2>{heading}</h2>{lists}{more}</section>"


def _facts(signer: Signer, part: Part | None) -> Iterator[str]:
    claim = signer.claim
    start_s, end_s = part.sealed if part else (0, claim.duration_s)
    yield fact("Camera", claim.camera)
    if began := clock(claim, max(start_s, 0), "%A %-d %B %Y, %H:%M:%S"):
        yield fact("Recorded", f"{began} to {clock(claim, end_s)}, by the camera's own clock")
        chain = f"{claim.chain} recording" if claim.chain else "chain of alarm clips"
        link = (
            "Its seal holds the fingerprint of the seal before it."
            if claim.previous
            else "No seal comes before it."
        )
        yield fact("Place in the chain", f"Number {claim.sequence} in this camera's {chain}. {link}")
    else:
        yield fact("Sealed", f"{claim.start_time}. The seal does not say when the video was recorded.")
        yield fact(
            "Place in the chain", "None: this video was sealed on its own, not by a camera as it recorded."
        )
    shown = f", shown in this video {when(part.span)}" if part else ""
    yield fact("Clip", f"{claim.clip_id}, {claim.duration_s:.1f} s long{shown}")
    if part and part.original:
        yield fact("Original", f"{part.original.name}, which is byte for byte the file that was sealed")
    yield fact(
        "Signed by", signer.trust or "a key that is not trusted here, so anyone may have made this seal"
    )
    yield fact("Key fingerprint", signer.fingerprint, "code")
    yield fact("Clip's SHA-256", claim.video_sha256, "code")
