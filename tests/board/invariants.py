"""The invariants of docs/storage.md, by their numbers, over a copy of a stopped camera's state folder."""

import hashlib
import json
import sqlite3
from collections import Counter
from contextlib import closing
from pathlib import Path

from edge.seal.format import read_seal
from edge.system.files import sha256_of
from tests.support.mosquitto import Listener
from tests.support.videos import assert_playable


def files_of(clip_ids) -> set[str]:
    return {clip_id + suffix for clip_id in clip_ids for suffix in (".mp4", ".seal")}


def assert_clips_are_whole(state: Path) -> list[str]:
    """Invariants 1, 2, 3 and 9. Returns the clips' ids."""
    listed = _rows(state, "SELECT id, sequence, sha256 FROM clips ORDER BY serial")
    clip_ids = [clip_id for clip_id, _, _ in listed]
    assert {path.name for path in (state / "clips").iterdir()} == files_of(clip_ids)
    previous = None
    for number, (clip_id, sequence, sha256) in enumerate(listed, 1):
        video, seal = state / f"clips/{clip_id}.mp4", (state / f"clips/{clip_id}.seal").read_bytes()
        claim = read_seal(seal).claim
        assert (sequence, claim.sequence, claim.previous) == (number, number, previous)
        assert sha256_of(video) == claim.video_sha256 == sha256
        assert_playable(video)
        previous = hashlib.sha256(seal).hexdigest()
    assert clip_ids == sorted(clip_ids)
    return clip_ids


def assert_events_are_whole(state: Path, heard: list[dict], after: str) -> list[dict]:
    """Invariants 4 and 6, for the messages whose serial is past `after`. Returns those."""
    rows = _rows(state, "SELECT payload, delivered FROM messages WHERE serial > ? ORDER BY serial", after)
    stored = [json.loads(payload) for payload, _ in rows]
    delivered = [json.loads(payload)["serial"] for payload, is_delivered in rows if is_delivered]
    first_heard = dict.fromkeys(event["serial"] for event in heard)
    assert [serial for serial in first_heard if serial in delivered] == delivered
    starts, ends = (Counter(e["id"] for e in stored if e["phase"] == phase) for phase in ("start", "end"))
    assert starts == ends
    return stored


def assert_nothing_is_lost(clip_ids: list[str], heard: Listener) -> None:
    """Invariants 7 and 8: each clip that the camera has spoken of as saved is still there."""
    promised = {reply["clip"] for reply in heard.objects("reply") if "clip" in reply}
    promised |= {each.topic.split("/")[3] for each in heard.heard if each.topic.endswith("/manifest")}
    assert promised
    assert promised <= set(clip_ids)
    losses = {what for health in heard.objects("health") for what, count in health["lost"].items() if count}
    assert losses <= {"frames_unanalysed"}


def last_serial(state: Path) -> str:
    return _rows(state, "SELECT coalesce(max(serial), '') FROM messages")[0][0]


def _rows(state: Path, query: str, *values: object) -> list[tuple]:
    assert not list(state.glob("*.damaged"))
    with closing(sqlite3.connect(state / "index.sqlite")) as index:
        assert index.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return index.execute(query, values).fetchall()
