"""The JSON that travels between camera and hub, with the limits that both hold it to."""

from contextlib import suppress
from typing import Annotated, Literal, TypeVar

import msgspec
from msgspec import UNSET, Meta, Struct, UnsetType

from edge.config.labels import Label
from edge.core.errors import InputError
from edge.core.names import Id

MAX_PACKET_BYTES = 128_000
PACKET_OVERHEAD_BYTES = 256  # our longest topic, and MQTT's header
MAX_CHUNK_BYTES = 64 * 1024
MIN_CHUNK_BYTES = 256
MAX_COMMAND_BYTES = 4096
MAX_CLIP_BYTES = 128 << 20
MAX_CLIP_SEAL_BYTES = 8 << 20
MAX_CHUNKS_ASKED = 200
PAGE_LENGTH = 100

Sha256 = Annotated[str, Meta(pattern=r"\A[0-9a-f]{64}\Z")]
Short = Annotated[str, Meta(max_length=200)]

_Payload = TypeVar("_Payload")


class EventPayload(Struct, frozen=True, kw_only=True):
    v: int = 1
    id: str
    serial: str
    camera: str
    kind: str
    phase: str
    time: str
    duration_s: float = 0.0
    detectors: tuple[str, ...] = ()
    zones: tuple[str, ...] = ()
    boxes: tuple[tuple[float, float, float, float], ...] = ()
    clips: tuple[str, ...] = ()
    reason: str | None = None
    interrupted: bool = False  # the daemon died during the event, so the end is the last moment known
    labels: tuple[Label, ...] | UnsetType = UNSET  # only with `labels.model`
    link: str | UnsetType = UNSET  # only with `web.url`, and a clip to open


class LabelPayload(Struct, frozen=True, kw_only=True):
    """On a topic of its own, since whatever reads `event` expects a start and an end, and no more."""

    v: int = 1
    id: str  # the event's
    camera: str
    label: Label
    time: str
    box: tuple[float, float, float, float]
    link: str | UnsetType = UNSET


class Manifest(Struct, frozen=True, kw_only=True):
    v: Literal[1] = 1
    id: Id
    camera: Short
    start_time: Short
    duration_s: float
    sequence: int
    events: tuple[Id, ...]
    size_bytes: Annotated[int, Meta(gt=0, le=MAX_CLIP_BYTES)]
    sha256: Sha256
    chunk_bytes: Annotated[int, Meta(ge=MIN_CHUNK_BYTES, le=MAX_PACKET_BYTES)]
    chunks: int
    seal_bytes: Annotated[int, Meta(gt=0, le=MAX_CLIP_SEAL_BYTES)]
    seal_sha256: Sha256
    seal_chunks: int

    def __post_init__(self) -> None:
        counts = (
            chunk_count(self.size_bytes, self.chunk_bytes),
            chunk_count(self.seal_bytes, self.chunk_bytes),
        )
        if (self.chunks, self.seal_chunks) != counts:
            raise ValueError("the number of chunks does not fit the sizes")


CommandId = Short | int | None


class Command(Struct, frozen=True, kw_only=True, omit_defaults=True):
    id: CommandId = None
    action: Literal["check", "record", "send", "list", "learn", "accept_view", "confirm", "keep", "release"]
    clip: Id | None = None
    event: Id | None = None
    deep: bool = False
    chunks: Annotated[tuple[Annotated[int, Meta(ge=0)], ...], Meta(max_length=MAX_CHUNKS_ASKED)] | None = None
    of: Literal["clips", "events", "kept"] = "clips"
    after: Short | None = None
    time: Short | None = None
    duration_s: Annotated[float, Meta(ge=0, le=86_400)] = 60.0


class _Addressed(Struct):
    id: CommandId = None


def id_of(payload: bytes) -> CommandId:
    """Of a command or a reply. Even a faulty command gets its id back, if that can be read."""
    with suppress(InputError):
        return decode(payload, _Addressed).id
    return None


def chunk_count(size_bytes: int, chunk_bytes: int) -> int:
    return -(-size_bytes // chunk_bytes)


def decode(payload: bytes, kind: type[_Payload], limit_bytes: int = MAX_PACKET_BYTES) -> _Payload:
    if len(payload) > limit_bytes:
        raise InputError(f"larger than the limit of {limit_bytes} bytes")
    try:
        return msgspec.json.decode(payload, type=kind)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise InputError(str(error)[:200]) from None
    except RecursionError:
        raise InputError("nested too deeply") from None
