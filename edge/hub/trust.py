"""Judges the seal of a clip that has arrived: its signature, its key, and its place in the chain."""

import hashlib
from pathlib import Path
from typing import Literal, NamedTuple

from edge.core.errors import InputError
from edge.core.names import safe_name
from edge.hub.ledger import Ledger, Link
from edge.mqtt.payloads import Manifest
from edge.seal.format import read_seal
from edge.seal.keys import fingerprint, pin_key, pinned_key

_MAX_SEQUENCE = 1 << 62


class Judgement(NamedTuple):
    seal: Literal["verified", "key_changed", "broken"]
    chain: Literal["whole", "gap", "broken"] | None = None
    note: str | None = None


def judge(camera: str, manifest: Manifest, seal_bytes: bytes, state: Path, ledger: Ledger) -> Judgement:
    try:
        seal = read_seal(seal_bytes)
        pinned = pinned_key(state, camera)
    except InputError as error:
        return Judgement("broken", note=str(error))
    claim, key = seal.claim, seal.public_key
    claimed = safe_name(claim.camera), claim.clip_id, claim.video_sha256
    if claimed != (camera, manifest.id, manifest.sha256) or claim.sequence > _MAX_SEQUENCE:
        return Judgement("broken", note="the seal belongs to another clip")
    if pinned is None:
        pin_key(state, camera, key)
    elif pinned != key:
        note = f"the camera's key has changed, from {fingerprint(pinned)} to {fingerprint(key)}"
        return Judgement("key_changed", note=note)

    link = Link(claim.sequence, hashlib.sha256(seal_bytes).hexdigest(), claim.previous)
    before, same, after = (ledger.link_up_to(camera, key, link.sequence + step) for step in (-1, 0, 1))
    ledger.add_link(camera, key, link)
    if same and same.sequence == link.sequence and same != link:
        return Judgement(
            "verified", "broken", f"the chain is broken: two seals have the number {link.sequence}"
        )
    for earlier, later in ((before, link), (link, after)):
        if earlier and later and later.sequence == earlier.sequence + 1 and later.previous != earlier.sha256:
            return Judgement("verified", "broken", f"the chain is broken after seal {earlier.sequence}")
    if before and before.sequence < link.sequence - 1:
        note = f"a gap in the chain: seals {before.sequence + 1} to {link.sequence - 1} have not arrived"
        return Judgement("verified", "gap", note)
    return Judgement("verified", "whole")
