"""The hub's record of the clips that its retention deleted: a JSON object a line, in each camera's folder."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct

DELETIONS_NAME = "deleted.jsonl"


class Deletion(Struct, frozen=True, kw_only=True):
    v: Literal[1] = 1
    id: str
    time: str  # of the deletion
    limit: str  # the setting that called for it
    # The clip's place, by its seal. Unknown if that was broken.
    camera: str | None = None
    key: str | None = None  # its fingerprint
    chain: str | None = None
    sequence: Annotated[int, Meta(ge=0)] | None = None
    start_time: str | None = None


def deletions_in(lines: Iterable[bytes]) -> Iterator[Deletion]:
    """Passes over what it cannot read, such as half a line that a crash left."""
    for line in lines:
        with suppress(msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            yield msgspec.json.decode(line, type=Deletion)
