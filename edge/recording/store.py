"""Puts sealed clips on disk, in an order that no crash can break. docs/storage.md has the invariants."""

import hashlib
import shutil
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import av
from msgspec.structs import replace

from edge.archive.catalogue import ALL_DAY, ASKED_SUFFIX, Clip, Delivery
from edge.archive.ids import Ids
from edge.archive.index import Index, StoreError
from edge.archive.places import Place
from edge.archive.search import Stored
from edge.archive.shelf import Shelf
from edge.config.settings import Settings
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.core.problems import Problems
from edge.recording.folder import ClipFolder
from edge.recording.mp4 import write_mp4
from edge.recording.room import Room
from edge.recording.segment import Segment
from edge.seal.format import Claim, load_seal, sign
from edge.seal.keys import device_key, fingerprint, public_key_of
from edge.seal.samples import Packed, pack
from edge.system.files import partial_path, publish_file, sha256_of, write_atomically


class Store:
    """The clips of one chain: the alarms', or else `chain`. For room, those of `expendable` go first."""

    def __init__(
        self,
        state: Path,
        settings: Settings,
        index: Index,
        ids: Ids,
        clock: Clock,
        problems: Problems,
        *,
        chain: str | None = None,
        expendable: "Store | None" = None,
    ) -> None:
        recording = settings.recording
        self.folder = folder = ClipFolder(state, recording.directory, subfolder=chain)
        self.shelf = shelf = Shelf(folder.path, folder.root, index)
        self.catalogue, self.place = shelf.catalogue, Place(folder.path, shelf.catalogue)
        spare = expendable.room if expendable else None
        self.room: Room = Room(recording, chain == ALL_DAY, folder, shelf, index, clock, problems, spare)
        self._state, self._index, self._ids, self._clock = state, index, ids, clock
        self._camera, self._chain = settings.name, chain
        is_sent = settings.mqtt.broker and settings.mqtt.send_clips and chain != ALL_DAY
        self._delivery: Delivery = "waiting" if is_sent else "kept"
        self._has_second_stream = settings.source.has_second_stream
        self._reconciled_generation: int | None = None
        self._lock = threading.Lock()

    def save(self, segment: Segment, on_progress: Callable[[], None] = lambda: None) -> Clip:
        with self._ready(on_progress), self._partial(segment.id) as partial:
            if stored := self.catalogue.get(segment.id):  # by an attempt that failed only at the index
                return stored
            self.room.make(segment.size_bytes, on_progress=on_progress)
            written = write_mp4(partial, segment.packets)
            claim = Claim(
                camera=self._camera,
                clip_id=segment.id,
                start_time=self._clock.label(segment.start_s),
                run=self._ids.run(),
                sequence=0,
                previous=None,
                video_sha256=sha256_of(partial),
                second_stream=self._has_second_stream,
                **written._asdict(),
            )
            return self._append(partial, claim, pack(segment.grids()), tuple(segment.events))

    def take_over(self, source: Stored) -> Clip:
        """Copy a clip of another chain into this one, where a hub can follow it."""
        segment, clip_id = source.clip, source.clip.id + ASKED_SUFFIX
        with self._ready(), self._partial(clip_id) as partial:
            if stored := self.catalogue.get(clip_id):
                return stored
            seal = load_seal(source.seal)
            with source.video.open("rb") as video:  # first, as making room may delete it
                self.room.make(segment.size_bytes, is_copy=True)
                with partial.open("wb") as copy:
                    shutil.copyfileobj(video, copy)
            ours = public_key_of(device_key(self._state)), sha256_of(partial)
            if (seal.public_key, seal.claim.video_sha256) != ours:  # or we would vouch for another's edit
                raise StoreError(f"{segment.id} is not as this device sealed it")
            return self._append(partial, replace(seal.claim, clip_id=clip_id), seal.packed, ())

    def tidy(self, on_progress: Callable[[], None] = lambda: None) -> None:
        """Recover from faults and others' changes, and apply retention. If idle, it writes nothing."""
        with self._ready(on_progress, surveys=True):
            self.folder.scratch.sweep()
            self.room.make(0, on_progress=on_progress)

    def chain_head(self) -> tuple[int, str | None]:
        """The next seal's sequence number, and the hash of the seal before it."""
        return self._index.note("next_sequence") or 1, self._index.note("last_seal_sha256")

    def key_fingerprint(self) -> str:
        return fingerprint(public_key_of(device_key(self._state)))

    def prove_writable(self) -> None:
        probe = self.folder.path / ".probe"
        with self._ready():
            device_key(self._state)
            write_atomically(probe, bytes(4096))
            probe.unlink()
            self._index.save_odometer()

    @contextmanager
    def _ready(self, on_progress: Callable[[], None] = lambda: None, surveys: bool = False) -> Iterator[None]:
        """Makes folder and index agree first, if asked to or in doubt. Any fault puts it in doubt."""
        try:
            with self._lock:
                self.chain_head()  # opens the index, so that its generation is the present one
                self.folder.require()
                if self._reconciled_generation != (generation := self._index.generation):
                    self._reconcile(on_progress)
                    self.folder.sweep(self.chain_head()[0])
                    self._reconciled_generation = generation
                elif surveys:
                    self._reconcile(on_progress)
                yield
        except (OSError, av.FFmpegError, InputError, StoreError) as error:
            self._reconciled_generation = None
            raise StoreError(getattr(error, "strerror", None) or str(error)) from error

    @contextmanager
    def _partial(self, clip_id: str) -> Iterator[Path]:
        partial = partial_path(self.folder.video(clip_id))
        try:
            yield partial
        finally:
            partial.unlink(missing_ok=True)

    def _append(self, partial: Path, claim: Claim, grids: Packed, events: tuple[str, ...]) -> Clip:
        """Seal the video as the next of the chain."""
        sequence, previous = self.chain_head()
        claim = replace(claim, chain=self._chain, sequence=sequence, previous=previous)
        seal = sign(claim, grids, device_key(self._state))
        write_atomically(self.folder.seal(claim.clip_id), seal)
        # With its name it exists, and is listed after any crash.
        publish_file(partial, self.folder.video(claim.clip_id))
        clip = self._listing(claim, events)
        self.shelf.add(clip, **_head_at(clip, seal))
        return clip

    def _reconcile(self, on_progress: Callable[[], None]) -> None:
        self.room.count_missing(self.shelf.reconcile(self._adopt, self._index.odometer_s, on_progress))
        if (last := self.catalogue.last_in_chain()) and last.sequence >= self.chain_head()[0]:
            self._index.set_notes(**_head_at(last, self.folder.seal(last.id).read_bytes()))

    def _adopt(self, claim: Claim, key: bytes) -> Clip | None:
        """A camera may have been renamed, or been given a new key."""
        is_ours = claim.camera == self._camera or key == public_key_of(device_key(self._state))
        if not is_ours or claim.chain != self._chain:
            return None
        self._ids.follow(claim.clip_id)
        return self._listing(claim, ())

    def _listing(self, claim: Claim, events: tuple[str, ...]) -> Clip:
        size_bytes = self.folder.video(claim.clip_id).stat().st_size
        return Clip.claimed(
            claim, serial=self._ids.new(), size_bytes=size_bytes, events=events, delivery=self._delivery
        )


def _head_at(clip: Clip, seal: bytes) -> dict[str, object]:
    return {"next_sequence": clip.sequence + 1, "last_seal_sha256": hashlib.sha256(seal).hexdigest()}
