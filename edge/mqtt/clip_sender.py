"""Sends clips from the disk in chunks, a few at a time and never ahead of an alarm."""

import hashlib
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import msgspec

from edge.archive.catalogue import Clip
from edge.archive.index import StoreError
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.core.problems import LOSS_SHOWN_S, Problems
from edge.mqtt.connection import Receipt
from edge.mqtt.message_sender import RETRY_REFUSED_S, MessageSender
from edge.mqtt.payloads import Manifest, chunk_count
from edge.mqtt.topics import Topics
from edge.recording.store import Store
from edge.system.workers import Worker

CHUNKS_IN_FLIGHT = 2  # an alarm can be stuck behind this many
MAX_REQUESTS = 32
IDLE_S = 10.0
GIVE_UP_AFTER_S = 3600.0  # on a clip that cannot be read. Until then, a hub waits for it
LONGEST_RETRY_S = 300.0

Chunks = tuple[int, ...] | None  # None for all


class _Changed(OSError):
    """The file is not the one that was stored, so trying again is of no use."""


class _Failure(NamedTuple):
    first_s: float
    retry_s: float


class ClipSender(Worker):
    def __init__(
        self,
        camera: str,
        store: Store,
        message_sender: MessageSender,
        topics: Topics,
        clips_to_send: threading.Event,
        on_sent: Callable[[], None],
        clock: Clock,
        problems: Problems,
    ) -> None:
        super().__init__("clip_sender", clock, clips_to_send)
        self._camera, self._store, self._message_sender = camera, store, message_sender
        self._topics, self._on_sent, self._problems = topics, on_sent, problems
        self._requests: dict[str, Chunks] = {}
        self._unmarked: str | None = None  # sent, but the index does not know yet
        self._failures: dict[str, _Failure] = {}
        self._lock = threading.Lock()

    def request(self, clip_id: str, chunks: Chunks) -> None:
        with self._lock:
            if len(self._requests) >= MAX_REQUESTS and clip_id not in self._requests:
                raise InputError(f"{MAX_REQUESTS} clips are already waiting to be sent; ask again later")
            self._requests[clip_id] = chunks
        self.wake()

    def turn(self) -> None:
        try:
            has_worked = self._message_sender.is_clear and self._send_next()
        except (StoreError, OSError):  # the clip writer reports it
            has_worked = False
        if not has_worked:
            self.rest(1.0 if self._failures else IDLE_S)

    def _send_next(self) -> bool:
        self._mark_sent()
        now_s = self.clock.now_s()
        self._failures = {key: f for key, f in self._failures.items() if now_s < f.retry_s + GIVE_UP_AFTER_S}
        resting = [clip_id for clip_id, failure in self._failures.items() if now_s < failure.retry_s]
        # New evidence goes before what the hub asks for again.
        clip, chunks = self._store.catalogue.oldest("waiting", but_for=resting), None
        if clip is None:
            with self._lock:
                clip_id = next(iter(self._requests), None)
                if clip_id is None:
                    return False
                chunks = self._requests.pop(clip_id)
            clip = self._store.catalogue.get(clip_id)
        if clip and self._send(clip, chunks) and chunks is None:
            self._unmarked = clip.id
            self._mark_sent()
        return True

    def _mark_sent(self) -> None:
        if self._unmarked:
            self._store.catalogue.mark(self._unmarked, "sent")
            self._unmarked = None
            self._on_sent()

    def _send(self, clip: Clip, chunks: Chunks) -> bool:
        connection = self._message_sender.connection
        if connection is None:
            return False

        def is_accepted(receipt: Receipt) -> bool:
            while not (receipt.settled.wait(0.2) or connection.lost.is_set() or self.stopping.is_set()):
                self.beat()
            if receipt.refusal:
                self._message_sender.report_refusal(receipt)
                self.pause(RETRY_REFUSED_S)
            return receipt.accepted

        in_flight: deque[Receipt] = deque()
        self._store.folder.require()
        try:
            self._message_sender.probe.expect(connection, self._topics.manifest(clip.id))
            for topic, payload in self._messages(clip, chunks):
                if len(in_flight) == CHUNKS_IN_FLIGHT and not is_accepted(in_flight.popleft()):
                    return False
                while not (
                    self._message_sender.is_clear or connection.lost.is_set() or self.stopping.is_set()
                ):
                    self.rest(0.2)
                    self.beat()
                in_flight.append(connection.publish(topic, payload))
                self.beat()
        except OSError as error:
            self._put_aside(clip, error)
            return False
        if self._failures.pop(clip.id, None) and not self._failures:
            self._problems.clear("clip_reading")
        return all(map(is_accepted, in_flight))

    def _put_aside(self, clip: Clip, error: OSError) -> None:
        """An unreadable clip must not hold up the rest. It is tried again, ever more slowly."""
        now_s = self.clock.now_s()
        first_s = self._failures.pop(clip.id, _Failure(now_s, now_s)).first_s
        if isinstance(error, _Changed) or now_s - first_s >= GIVE_UP_AFTER_S:
            self._store.catalogue.mark(clip.id, "kept")
            self._problems.count_loss("clips_unsent")
            self._problems.report("clip", f"{clip.id} cannot be sent: {error.strerror}", LOSS_SHOWN_S)
        else:
            self._failures[clip.id] = _Failure(first_s, now_s + min(max(now_s - first_s, 1), LONGEST_RETRY_S))
            cause = f"a clip cannot be read, and is tried again: {error.strerror}"
            self._problems.report("clip_reading", cause, LOSS_SHOWN_S)

    def _messages(self, clip: Clip, chunks: Chunks) -> Iterator[tuple[str, bytes]]:
        size = self._message_sender.probe.limit_bytes
        seal = self._store.folder.seal(clip.id).read_bytes()
        with self._store.folder.video(clip.id).open("rb") as video:
            if video.seek(0, os.SEEK_END) != clip.size_bytes:
                raise _Changed(0, "its size has changed on the disk")
            manifest = Manifest(
                id=clip.id,
                camera=self._camera,
                start_time=clip.start_time,
                duration_s=clip.duration_s,
                sequence=clip.sequence,
                events=clip.events[:8],
                size_bytes=clip.size_bytes,
                sha256=clip.sha256,
                chunk_bytes=size,
                chunks=chunk_count(clip.size_bytes, size),
                seal_bytes=len(seal),
                seal_sha256=hashlib.sha256(seal).hexdigest(),
                seal_chunks=chunk_count(len(seal), size),
            )
            yield self._topics.manifest(clip.id), msgspec.json.encode(manifest)
            for number in range(manifest.seal_chunks):
                yield self._topics.seal_chunk(clip.id, number), seal[number * size :][:size]
            for number in range(manifest.chunks):
                if chunks is None or number in chunks:
                    video.seek(number * size)
                    yield self._topics.chunk(clip.id, number), video.read(size)
