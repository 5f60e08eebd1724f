"""The result of a check, and its form in JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

import msgspec
import numpy as np

from edge.core.values import Box, Floats, Pixels
from edge.forensics.edits import Edit, Span
from edge.forensics.register.framing import Framing
from edge.seal.format import Claim, Seal
from edge.seal.keys import fingerprint

Verdict = Literal["authentic", "consistent", "no_evidence", "forged", "inconclusive"]

EXIT_CODES: dict[Verdict, int] = {
    "authentic": 0,
    "consistent": 0,
    "no_evidence": 0,
    "forged": 1,
    "inconclusive": 3,
}
MAX_FINDINGS = 50  # the reply has to fit an MQTT packet; masks are written for all
_MAX_PATH_POINTS = 8
_MAX_TOLD_SPANS = 3
_JSON_VERSION = 1


class Trace(NamedTuple):
    """How suspect each moment is, for the report's timeline."""

    label: str
    times_s: Floats
    values: Floats
    threshold: float | None  # where it starts to count


class Signer(NamedTuple):
    claim: Claim
    fingerprint: str
    trust: str | None  # why the key is trusted, in words

    @classmethod
    def of(cls, seal: Seal, trusted: Mapping[bytes, str]) -> "Signer":
        return cls(seal.claim, fingerprint(seal.public_key), trusted.get(seal.public_key))


class Part(NamedTuple):
    """A stretch of the copy, and the stretch of one sealed clip that it shows."""

    signer: Signer
    span: Span
    sealed: Span
    held_s: tuple[float, float] = (0, 0)  # before and after that, a picture stands still for so long
    original: Path | None = None  # where it was compared with the clip itself, and not with its seal alone
    is_identical: bool = False  # to that original, in every pixel of every frame

    def in_copy(self, sealed: Span) -> Span:
        return Span(*np.interp(sealed, self.sealed, self.span).tolist())


class Counterpart(NamedTuple):
    """What the camera saw at a moment of the copy, for the report."""

    claim: Claim
    time_s: float  # in the sealed clip
    framing: Framing
    source: Pixels | Path  # a grid of the seal, or the original


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    summary: str
    reason: str | None = None  # why it is inconclusive
    edits: list[Edit] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)  # how a copy differs from the sealed clip, harmlessly
    limits: list[str] = field(default_factory=list)  # what this check could not have seen
    not_covered: list[Span] = field(default_factory=list)
    duration_s: float = 0.0
    trace: Trace | None = None
    parts: list[Part] = field(default_factory=list)
    counterparts: dict[float, Counterpart] = field(default_factory=dict, repr=False)  # by the copy's time
    signer: Signer | None = None
    is_dated: bool = False  # whether something in the copy ties it to those clips
    method: str | None = None  # of the passive analysis, where the verdict rests on that
    passive: "Outcome | None" = None  # a second opinion, which never changes the verdict

    @property
    def listed_edits(self) -> list[Edit]:
        """In order of time. Where there are too many, cuts and the longest edits are kept."""
        ranked = sorted(self.edits, key=lambda edit: (bool(edit.path), -edit.span.length_s))
        return sorted(ranked[:MAX_FINDINGS], key=lambda edit: edit.span)

    def as_json(self) -> dict[str, Any]:
        optional = {
            "reason": self.reason,
            "findings_omitted": max(len(self.edits) - MAX_FINDINGS, 0),
            "changes": self.changes,
            "limits": self.limits,
            "not_covered": [_span_json(span) for span in self.not_covered[:MAX_FINDINGS]],
            "method": self.method,
            "seal": self.signer and _signer_json(self.signer),
            "clips": [_part_json(part) for part in self.parts[:MAX_FINDINGS]],
            "passive": self.passive and self.passive.as_json(),
        }
        return {
            "v": _JSON_VERSION,
            "verdict": self.verdict,
            "summary": self.summary,
            "findings": [_edit_json(edit) for edit in self.listed_edits],
        } | {name: value for name, value in optional.items() if value}


def authentic(signer: Signer) -> Outcome:
    whole = Span(0, signer.claim.duration_s)
    summary = "This file is, byte for byte, the one that was sealed."
    return Outcome("authentic", summary, signer=signer, parts=[Part(signer, whole, whole)])


def inconclusive(reason: str, **details: Any) -> Outcome:
    return Outcome("inconclusive", f"No verdict is possible: {reason}.", reason, **details)


def forged(edits: list[Edit], **details: Any) -> Outcome:
    """The summary tells of the longest edit."""
    main = max(edits, key=lambda edit: edit.span.length_s)
    summary = f"{when(main.span).capitalize()}, {main.detail}{and_more(len(edits) - 1)}."
    return Outcome("forged", summary, edits=edits, **details)


def and_more(findings: int) -> str:
    return {0: "", 1: ", and there is one more finding"}.get(
        findings, f", and there are {findings} more findings"
    )


def when(span: Span) -> str:
    start, end = f"{span.start_s:.1f}", f"{span.end_s:.1f}"
    return f"at {start} s" if span.length_s < 0.15 else f"from {start} to {end} s"


def lasting(length_s: float) -> str:
    if length_s < 120:
        return f"{length_s:.1f} s"
    return f"{length_s / 60:.0f} minutes" if length_s < 7200 else f"{length_s / 3600:.1f} hours"


def where(box: Box) -> str:
    return f"{box.left:.0%} to {box.right:.0%} across, {box.top:.0%} to {box.bottom:.0%} down"


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))


def whenever(spans: Sequence[Span]) -> str:
    more = [f"{len(spans) - _MAX_TOLD_SPANS} more times"] * (len(spans) > _MAX_TOLD_SPANS + 1)
    return listed([*map(when, spans[:_MAX_TOLD_SPANS] if more else spans), *more])


def _span_json(span: Span) -> dict[str, float]:
    return {"start_s": round(float(span.start_s), 3), "end_s": round(float(span.end_s), 3)}


def _edit_json(edit: Edit) -> dict[str, Any]:
    some_spots = edit.path[:: len(edit.path) // _MAX_PATH_POINTS + 1]
    path = [{"time_s": round(spot.time_s, 3), "box": spot.box.rounded()} for spot in some_spots]
    told: dict[str, Any] = {
        "kind": edit.kind,
        **_span_json(edit.span),
        "box": edit.box.rounded(),
        "detail": edit.detail,
    }
    if edit.probability is not None:
        told["probability"] = round(edit.probability, 2)
    if edit.source_s is not None:
        source = Span(edit.source_s, edit.source_s + edit.span.length_s)
        told["source"] = _span_json(source) | {"box": (edit.source_box or edit.box).rounded()}
    return told | ({"path": path} if path else {})


def _signer_json(signer: Signer) -> dict[str, Any]:
    claim = msgspec.structs.asdict(signer.claim)
    told = {name: claim[name] for name in ("camera", "clip_id", "start_time", "duration_s", "sequence")}
    told |= {"chain": signer.claim.chain} if signer.claim.chain else {}
    return told | {"key": signer.fingerprint, "trusted": signer.trust is not None}


def _part_json(part: Part) -> dict[str, Any]:
    told = _signer_json(part.signer) | _span_json(part.span) | {"sealed": _span_json(part.sealed)}
    return told | ({"original": part.original.name, "identical": part.is_identical} if part.original else {})
