"""What the doctor says about one part."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Diagnosis:
    level: Literal["ok", "skip", "warn", "FAIL"]
    fact: str
    mend: str | None = None


def passed(fact: str) -> Diagnosis:
    return Diagnosis("ok", fact)


def skipped(reason: str) -> Diagnosis:
    return Diagnosis("skip", reason)


def warned(fact: object, mend: str) -> Diagnosis:
    return Diagnosis("warn", str(fact), mend)


def failed(fact: object, mend: str) -> Diagnosis:
    return Diagnosis("FAIL", str(fact), mend)
