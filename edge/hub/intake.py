"""Puts one camera's clips together, asks again for what is missing, and bounds what is unfinished."""

import logging
import shutil
from collections import Counter
from pathlib import Path

import msgspec

from edge.archive.catalogue import Clip, span_of
from edge.archive.logs import ARRIVALS_NAME, DeletedClips, append_lines
from edge.core.clock import iso_time
from edge.core.errors import InputError
from edge.hub.shelves import on_disk
from edge.hub.site import Site
from edge.hub.transfer import Transfer
from edge.hub.trust import judge
from edge.mqtt.payloads import MAX_CHUNKS_ASKED, Command, Manifest
from edge.seal.format import BrokenSeal, read_seal
from edge.system.files import PARTIAL_SUFFIX, sha256_of

log = logging.getLogger(__name__)

MAX_TRANSFERS = 4
MAX_INCOMING_BYTES = 4 << 30  # over all cameras
MIN_FREE_BYTES = 100 << 20  # so that events can still be logged
STALLED_AFTER_S = 4.0
MAX_TIMES_ASKED = 4
MAX_MISMATCHES = 3


class Intake:
    def __init__(self, folder: Path, site: Site) -> None:
        self._folder, self._camera, self._site = folder, folder.name, site
        self._transfers: dict[str, Transfer] = {}
        self._mismatches: Counter[str] = Counter()
        self._deleted = DeletedClips(folder)
        for leftover in folder.glob(f".*{PARTIAL_SUFFIX}"):
            leftover.unlink()

    def has(self, clip_id: str) -> bool:
        return (self._folder / f"{clip_id}.mp4").exists()

    def is_receiving(self, clip_id: str) -> bool:
        return clip_id in self._transfers

    def is_unwanted(self, clip_id: str) -> bool:
        """It keeps arriving damaged, or retention has deleted it."""
        return self._mismatches[clip_id] >= MAX_MISMATCHES or clip_id in self._deleted

    def confirm(self, clip_id: str, sha256: str) -> None:
        """Tell the camera that we hold the clip, if what we hold is that clip."""
        if sha256_of(self._folder / f"{clip_id}.mp4") != sha256:
            raise InputError(f"another clip is already stored as {clip_id}")
        self._site.ask(self._camera, Command(action="confirm", clip=clip_id))

    def begin(self, manifest: Manifest) -> None:
        if self.has(manifest.id):
            self.confirm(manifest.id, manifest.sha256)
            return
        if manifest.id in self._deleted:  # another hub has asked for it
            return
        if (earlier := self._transfers.get(manifest.id)) and earlier.manifest == manifest:
            return
        if earlier or len(self._transfers) == MAX_TRANSFERS:
            self._drop(earlier or next(iter(self._transfers.values())))
        promised_bytes = self._site.incoming_bytes + manifest.size_bytes + manifest.seal_bytes
        if promised_bytes > MAX_INCOMING_BYTES:
            raise InputError(f"clip {manifest.id} must wait: too many others are unfinished")
        if shutil.disk_usage(self._folder).free < manifest.size_bytes + MIN_FREE_BYTES:
            raise InputError(f"clip {manifest.id} must wait: the disk is full")
        self._transfers[manifest.id] = Transfer(self._folder, manifest, self._site.clock.now_s())
        self._site.incoming_bytes = promised_bytes

    def put(self, clip_id: str, number: int, data: bytes, is_seal: bool) -> bool:
        """Whether this chunk ended a transfer. One with no manifest is a duplicate, or is fetched later."""
        if not (transfer := self._transfers.get(clip_id)):
            return False
        transfer.put(number, data, is_seal, self._site.clock.now_s())
        if not transfer.is_whole:
            return False
        try:
            self._finish(transfer)
        finally:
            self._drop(transfer)
        return True

    def tick(self) -> None:
        now_s = self._site.clock.now_s()
        for transfer in list(self._transfers.values()):
            if now_s - transfer.heard_s < STALLED_AFTER_S * 2**transfer.times_asked:
                continue
            if transfer.times_asked == MAX_TIMES_ASKED:
                self._site.complain(self._camera, f"clip {transfer.manifest.id} never finished")
                self._drop(transfer)
                continue
            transfer.times_asked += 1
            chunks = tuple(transfer.video.missing()[:MAX_CHUNKS_ASKED])
            self._site.ask(self._camera, Command(action="send", clip=transfer.manifest.id, chunks=chunks))

    def close(self) -> None:
        for transfer in list(self._transfers.values()):
            self._drop(transfer)

    def _finish(self, transfer: Transfer) -> None:
        manifest, site = transfer.manifest, self._site
        if (seal := transfer.checked_seal()) is None:
            if len(self._mismatches) > 100:
                self._mismatches.clear()
            self._mismatches[manifest.id] += 1
            site.complain(self._camera, f"clip {manifest.id} does not match its hash, and was discarded")
            return
        # A clip with a doubtful seal is still evidence, so it is kept, and marked.
        judgement = judge(self._camera, manifest, seal, site.state, site.ledger)
        transfer.keep(seal)
        facts = {
            name: getattr(manifest, name) for name in ("id", "start_time", "duration_s", "sequence", "events")
        }
        append_lines(
            self._folder / ARRIVALS_NAME, msgspec.json.encode({"v": 1, **facts, **judgement._asdict()})
        )
        if judgement.note:
            log.warning("%s: clip %s: %s", self._camera, manifest.id, judgement.note)
        site.announce(f"{self._camera}: clip {transfer.path} (seal {judgement.seal.replace('_', ' ')})")
        site.ask(self._camera, Command(action="confirm", clip=manifest.id))
        self._list(manifest, seal)

    def _list(self, manifest: Manifest, seal: bytes) -> None:
        """If this fails, the next survey finds the clip."""
        shelf = self._site.shelves.of(self._camera)
        facts = on_disk(shelf, manifest.id)
        try:
            shelf.add(Clip.claimed(read_seal(seal).claim, events=manifest.events, **facts))
        except BrokenSeal:
            if span := span_of(manifest.start_time, manifest.duration_s):
                facts |= {"start_time": iso_time(span.start), "duration_s": span.duration_s}
            shelf.add(Clip(events=manifest.events, **facts))

    def _drop(self, transfer: Transfer) -> None:
        del self._transfers[transfer.manifest.id]
        self._site.incoming_bytes -= transfer.manifest.size_bytes + transfer.manifest.seal_bytes
        transfer.discard()
