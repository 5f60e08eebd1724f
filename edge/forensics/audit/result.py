"""What an audit finds. `audit --json` prints an `Audit`."""

from typing import Literal

from msgspec import Struct

MAX_NUMBERS_LISTED = 100_000  # a seal may claim any number, and so make a gap of any size

Run = tuple[int, int]  # the first and last of consecutive sequence numbers

ALARMS, UNCHAINED = "alarms", "unchained"  # `edgewatch seal` makes seals outside any chain


class Finding(Struct, frozen=True):
    kind: Literal["missing", "altered", "out_of_order", "unsealed", "other_key"]
    text: str
    file: str | None = None  # from the audited folder


class Deleted(Struct, frozen=True):
    """Consecutive clips that retention deleted for one reason, as its log has it."""

    first: int
    last: int
    limit: str
    time: str  # of the latest of these deletions


class Chain(Struct, frozen=True, kw_only=True):
    """The clips that one camera numbered in one series, and signed with one key."""

    camera: str
    series: str  # one of the above, or the chain that its seals name, such as "all-day"
    key: str  # its fingerprint
    trust: str | None  # why the key is trusted here, if it is
    clips: int
    first: int | None
    last: int | None
    start_time: str | None
    end_time: str | None
    gaps: list[Run]
    deleted: list[Run]
    deletions: list[Deleted]  # the same, with the reasons


class Audit(Struct, frozen=True, kw_only=True):
    v: int = 1
    whole: bool
    missing: list[int]
    deleted: list[int]
    findings: list[Finding]
    chains: list[Chain]
    joined: list[str]  # an export's joined videos that hold its verified clips, and nothing else
    unchecked: list[str]  # other videos that lie apart from every seal
