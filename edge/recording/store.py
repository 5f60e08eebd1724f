"""Puts sealed clips on disk, in an order that no crash can break. docs/storage.md has the invariants."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import av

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
from edge.recording.recorder import Segment
from edge.recording.retention import Retention
from edge.seal.format import Claim, make_seal, read_seal
from edge.seal.keys import device_key
from edge.system.files import partial_path, publish_file, sha256_of, write_atomically

log = logging.getLogger(__name__)


class Store:
    """One thread calls `save` and `tidy`; any may read `catalogue` and `folder`."""

    def __init__(
        self, state: Path, settings: Settings, index: Index, ids: Ids, clock: Clock, problems: Problems
    ) -> None:
        self.catalogue = Catalogue(index)
        self.folder = ClipFolder(state, settings.recording.directory)
        self._retention = Retention(settings.recording, self.catalogue, self.folder, problems)
        self._state, self._camera, self._index, self._ids, self._clock = (
            state,
            settings.name,
            index,
            ids,
            clock,
        )
        self._delivery: Delivery = "waiting" if settings.mqtt.broker and settings.mqtt.send_clips else "kept"
        self._has_second_stream = settings.source.has_second_stream
        self._reconciled_generation: int | None = None

    def save(self, segment: Segment) -> Clip:
        video = self.folder.video(segment.id)
        partial = partial_path(video)
        with self._ready():
            if stored := self.catalogue.get(segment.id):  # by an attempt that failed only at the index
                return stored
            self._retention.make_room(segment.size_bytes)
            try:
                written = write_mp4(partial, segment.packets)
                sequence, previous = self.catalogue.chain_head()
                claim = Claim(
                    camera=self._camera,
                    clip_id=segment.id,
                    start_time=self._clock.label(segment.packets[0].time_s),
                    sequence=sequence,
                    previous=previous,
                    video_sha256=sha256_of(partial),
                    second_stream=self._has_second_stream,
                    **written._asdict(),
                )
                seal = make_seal(claim, segment.samples, device_key(self._state))
                write_atomically(self.folder.seal(segment.id), seal)
                publish_file(partial, video)  # from here on the clip exists, and is listed after any crash
            finally:
                partial.unlink(missing_ok=True)
            return self._list(claim, seal, tuple(segment.events))

    def tidy(self, on_progress: Callable[[], None] = lambda: None) -> None:
        """Recover from earlier faults, and apply retention. With nothing to do, it writes nothing."""
        with self._ready(on_progress):
            self._retention.make_room(0)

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
            self.catalogue.chain_head()  # opens the index, so that its generation is the present one
            self.folder.require()
            if self._reconciled_generation != self._index.generation:
                self._reconcile(on_progress)
            yield
        except (OSError, av.FFmpegError, InputError, StoreError) as error:
            self._reconciled_generation = None
            raise StoreError(getattr(error, "strerror", None) or str(error)) from error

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
        if claim.clip_id == clip_id and claim.sequence:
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
