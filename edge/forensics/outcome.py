"""The result of a check, and its form in JSON."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import msgspec

from edge.core.values import Floats, Pixels
from edge.forensics.edits import Edit, Span
from edge.seal.format import Claim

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
    sealed_grids: dict[int, Pixels] = field(default_factory=dict, repr=False)  # by frame, for the report
    signer: Signer | None = None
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
            "passive": self.passive and self.passive.as_json(),
        }
        return {
            "v": _JSON_VERSION,
            "verdict": self.verdict,
            "summary": self.summary,
            "findings": [_edit_json(edit) for edit in self.listed_edits],
        } | {name: value for name, value in optional.items() if value}


def inconclusive(reason: str, **details: Any) -> Outcome:
    return Outcome("inconclusive", f"No verdict is possible: {reason}.", reason, **details)


def forged(edits: list[Edit], **details: Any) -> Outcome:
    """The summary tells of the longest edit."""
    main = max(edits, key=lambda edit: edit.span.length_s)
    others = {1: "", 2: ", and there is one more finding"}.get(
        len(edits), f", and there are {len(edits) - 1} more findings"
    )
    return Outcome(
        "forged", f"{when(main.span).capitalize()}, {main.detail}{others}.", edits=edits, **details
    )


def when(span: Span) -> str:
    start, end = f"{span.start_s:.1f}", f"{span.end_s:.1f}"
    return f"at {start} s" if span.length_s < 0.15 else f"from {start} to {end} s"


def _span_json(span: Span) -> dict[str, float]:
    return {"start_s": round(float(span.start_s), 3), "end_s": round(float(span.end_s), 3)}


def _edit_json(edit: Edit) -> dict[str, Any]:
    some_spots = edit.path[:: len(edit.path) // _MAX_PATH_POINTS + 1]
    path = [{"time_s": round(spot.time_s, 3), "box": spot.box.rounded()} for spot in some_spots]
    told = {"kind": edit.kind, **_span_json(edit.span), "box": edit.box.rounded(), "detail": edit.detail}
    if edit.probability is not None:
        told["probability"] = round(edit.probability, 2)
    if edit.source_s is not None:
        source = Span(edit.source_s, edit.source_s + edit.span.length_s)
        told["source"] = _span_json(source) | {"box": (edit.source_box or edit.box).rounded()}
    return told | ({"path": path} if path else {})


def _signer_json(signer: Signer) -> dict[str, Any]:
    claim = msgspec.structs.asdict(signer.claim)
    told = {name: claim[name] for name in ("camera", "clip_id", "start_time", "duration_s", "sequence")}
    return told | {"key": signer.fingerprint, "trusted": signer.trust is not None}
