"""Puts sealed clips on disk, in an order that no crash can break. docs/storage.md has the invariants."""

import logging
import shutil
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import av
from msgspec.structs import replace

from edge.config.settings import Settings
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.core.names import is_safe
from edge.core.problems import Problems
from edge.recording.catalogue import Catalogue, Clip, Delivery
from edge.recording.folder import ClipFolder
from edge.recording.ids import Ids
from edge.recording.index import Index, StoreError
from edge.recording.mp4 import write_mp4
from edge.recording.retention import Retention
from edge.recording.segment import Segment
from edge.seal.format import Claim, load_seal, read_seal, sign
from edge.seal.keys import device_key, fingerprint, public_key_of
from edge.seal.samples import Packed, pack
from edge.system.files import partial_path, publish_file, sha256_of, write_atomically

log = logging.getLogger(__name__)

ALL_DAY = "all-day"  # the chain of the all-day recording, and its subfolder
ASKED_SUFFIX = "-asked"  # ends the id of a clip that was taken from there, and is older than its place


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
        self.catalogue = Catalogue(index)
        self.folder = ClipFolder(state, recording.directory, subfolder=chain)
        self.retention: Retention = Retention(
            recording.all_day if chain == ALL_DAY else recording,
            recording.min_free_mb,
            self.catalogue,
            self.folder,
            problems,
            expendable.retention if expendable else None,
        )
        self._state, self._index, self._ids, self._clock = state, index, ids, clock
        self._camera, self._chain = settings.name, chain
        is_sent = settings.mqtt.broker and settings.mqtt.send_clips and chain != ALL_DAY
        self._delivery: Delivery = "waiting" if is_sent else "kept"
        self._has_second_stream = settings.source.has_second_stream
        self._reconciled_generation: int | None = None
        self._lock = threading.Lock()

    def save(self, segment: Segment) -> Clip:
        with self._ready(), self._partial(segment.id) as partial:
            if stored := self.catalogue.get(segment.id):  # by an attempt that failed only at the index
                return stored
            self.retention.make_room(segment.size_bytes)
            written = write_mp4(partial, segment.packets)
            claim = Claim(
                camera=self._camera,
                clip_id=segment.id,
                start_time=self._clock.label(segment.start_s),
                sequence=0,
                previous=None,
                video_sha256=sha256_of(partial),
                second_stream=self._has_second_stream,
                **written._asdict(),
            )
            return self._append(partial, claim, pack(segment.grids()), tuple(segment.events))

    def take_over(self, segment: Clip, source: ClipFolder) -> Clip:
        """Copy a clip of another chain into this one, where a hub can follow it."""
        clip_id = segment.id + ASKED_SUFFIX
        with self._ready(), self._partial(clip_id) as partial:
            if stored := self.catalogue.get(clip_id):
                return stored
            seal = load_seal(source.seal(segment.id))
            with source.video(segment.id).open("rb") as video:  # first, as making room may delete it
                self.retention.make_room(segment.size_bytes)
                with partial.open("wb") as copy:
                    shutil.copyfileobj(video, copy)
            ours = public_key_of(device_key(self._state)), sha256_of(partial)
            if (seal.public_key, seal.claim.video_sha256) != ours:  # or we would vouch for another's edit
                raise StoreError(f"{segment.id} is not as this device sealed it")
            return self._append(partial, replace(seal.claim, clip_id=clip_id), seal.packed, ())

    def tidy(self, on_progress: Callable[[], None] = lambda: None) -> None:
        """Recover from earlier faults, and apply retention. With nothing to do, it writes nothing."""
        with self._ready(on_progress):
            self.folder.scratch.sweep()
            self.retention.make_room(0)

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
    def _ready(self, on_progress: Callable[[], None] = lambda: None) -> Iterator[None]:
        """Makes folder and index agree first, if that is in doubt. Any fault puts it in doubt."""
        try:
            with self._lock:
                self.catalogue.chain_head()  # opens the index, so that its generation is the present one
                self.folder.require()
                if self._reconciled_generation != self._index.generation:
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
        sequence, previous = self.catalogue.chain_head()
        claim = replace(claim, chain=self._chain, sequence=sequence, previous=previous)
        seal = sign(claim, grids, device_key(self._state))
        write_atomically(self.folder.seal(claim.clip_id), seal)
        publish_file(
            partial, self.folder.video(claim.clip_id)
        )  # now it exists, and is listed after any crash
        return self._list(claim, seal, events)

    def _reconcile(self, on_progress: Callable[[], None]) -> None:
        generation = self._index.generation
        self.folder.sweep()
        listed, present = self.catalogue.ids(), {path.stem for path in self.folder.path.glob("*.mp4")}
        for clip_id in listed - present:
            log.warning("clip %s is no longer on the disk", clip_id)
            self.catalogue.remove(clip_id)
        for clip_id in sorted(filter(is_safe, present - listed)):
            self._adopt(clip_id)
            on_progress()
        self._reconciled_generation = generation

    def _adopt(self, clip_id: str) -> None:
        try:
            seal = self.folder.seal(clip_id).read_bytes()
            claim = read_seal(seal).claim
        except (FileNotFoundError, InputError):
            return  # not ours to list or to delete
        if claim.clip_id == clip_id and claim.sequence and claim.chain == self._chain:
            self._ids.follow(clip_id)
            self._list(claim, seal, ())

    def _list(self, claim: Claim, seal: bytes, events: tuple[str, ...]) -> Clip:
        clip = Clip(
            id=claim.clip_id,
            serial=self._ids.new(),
            sequence=claim.sequence,
            start_time=claim.start_time,
            duration_s=claim.duration_s,
            size_bytes=self.folder.video(claim.clip_id).stat().st_size,
            sha256=claim.video_sha256,
            events=events,
            delivery=self._delivery,
        )
        self.catalogue.add(clip, seal)
        return clip
