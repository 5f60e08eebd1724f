"""The hub's side of one camera, given messages by hand."""

import contextlib
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.core.errors import InputError
from edge.hub.camera import Camera
from edge.hub.ledger import Ledger
from edge.hub.site import Site
from edge.seal.format import Claim, sign
from edge.seal.samples import pack
from tests.support.chains import KEY, OTHER_KEY, sha256
from tests.support.hub import lines_of, shelves_of
from tests.support.waiting import StillClock

CHUNK_BYTES = 256
VIDEO = bytes(range(250)) * 4


def seal_for(sequence, previous=None, key=KEY, camera="door"):
    claim = Claim(
        camera,
        f"c{sequence}",
        "2027-01-01T00:00:00Z",
        1,
        sequence,
        previous and sha256(previous),
        sha256(VIDEO),
    )
    return sign(claim, pack([]), key)


def messages(sequence=1, seal=None, **changes):
    seal, clip = seal or seal_for(sequence), f"clip/c{sequence}"
    video_chunks, seal_chunks = (
        [d[at : at + CHUNK_BYTES] for at in range(0, len(d), CHUNK_BYTES)] for d in (VIDEO, seal)
    )
    manifest = {
        **{"v": 1, "id": f"c{sequence}", "camera": "door", "start_time": "", "duration_s": 1, "events": []},
        **{"sequence": sequence, "chunk_bytes": CHUNK_BYTES},
        **{"size_bytes": len(VIDEO), "sha256": sha256(VIDEO), "chunks": len(video_chunks)},
        **{"seal_bytes": len(seal), "seal_sha256": sha256(seal), "seal_chunks": len(seal_chunks)},
    }
    return [
        (f"{clip}/manifest", json.dumps(manifest | changes).encode()),
        *((f"{clip}/seal/{number}", chunk) for number, chunk in enumerate(seal_chunks)),
        *((f"{clip}/{number}", chunk) for number, chunk in enumerate(video_chunks)),
    ]


class Desk:
    def __init__(self, root, ledger="ledger"):
        self.folder, self.asked, self.clock = root / "out/door", [], StillClock()
        self.folder.mkdir(parents=True, exist_ok=True)
        ask = lambda camera, command: self.asked.append(command)  # noqa: E731
        shelves = shelves_of(root / "out", root / "state", self.clock)
        self.site = Site(shelves, root / "state", Ledger(root / ledger), self.clock, ask, lambda line: None)
        self.camera = Camera(self.folder, self.site)

    def take(self, messages):
        for message in messages:
            self.camera.take(*message)
        return self

    def files(self):
        return sorted(path.name for path in self.folder.iterdir())

    def judgements(self):
        return [(note["seal"], note["chain"]) for note in lines_of(self.folder / "clips.jsonl")]


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def test_chunks_in_any_order_and_twice_over_make_one_clip(desk):
    manifest, *chunks = messages()
    desk.take([manifest, *chunks[:0:-1], *chunks[1:]])
    assert not any(name.endswith(".mp4") for name in desk.files())
    desk.take([*chunks, manifest, *chunks])
    assert desk.files() == ["c1.mp4", "c1.seal", "clips.jsonl"]
    assert (desk.folder / "c1.mp4").read_bytes() == VIDEO
    assert desk.judgements() == [("verified", "whole")]
    assert desk.asked[0].action == "confirm"


def test_missing_chunks_are_asked_for_and_a_clip_that_never_finishes_is_dropped(desk):
    desk.take(message for message in messages() if message[0] not in ("clip/c1/1", "clip/c1/3"))
    for _ in range(200):
        desk.clock.advance(1)
        desk.camera.tick()
    assert [(command.action, command.clip, command.chunks) for command in desk.asked] == [
        ("send", "c1", (1, 3))
    ] * 4
    assert (desk.files(), desk.site.incoming_bytes) == ([], 0)


def test_a_clip_that_fails_its_hash_is_never_stored(desk):
    *good, (topic, last) = messages()
    assert desk.take([*good, (topic, bytes(len(last)))]).files() == []


def test_a_stored_clip_is_never_replaced(desk):
    desk.take(messages())
    with pytest.raises(InputError, match="already stored"):
        desk.take(messages(sha256="0" * 64))


def test_the_first_key_is_pinned_and_another_is_reported_every_time(desk, tmp_path, caplog):
    desk.take(messages(1))
    Desk(tmp_path).take(messages(2, seal_for(2, key=OTHER_KEY))).take(messages(3, seal_for(3, key=OTHER_KEY)))
    assert [seal for seal, _ in desk.judgements()] == ["verified", "key_changed", "key_changed"]
    assert "key has changed" in caplog.text


def test_gaps_and_breaks_in_the_chain_are_reported(desk, caplog):
    seals = {1: seal_for(1)}
    for sequence in (2, 3, 4):
        seals[sequence] = seal_for(sequence, seals[sequence - 1])
    seals[5] = seal_for(5, seals[1])
    for sequence in (1, 4, 2, 3, 5):
        desk.take(messages(sequence, seals[sequence]))
    assert [chain for _, chain in desk.judgements()] == ["whole", "gap", "whole", "whole", "broken"]
    assert "seals 2 to 3 have not arrived" in caplog.text


@pytest.mark.parametrize(
    "seal", [b"rubbish", seal_for(2), seal_for(1, camera="garden")], ids=["rubbish", "clip", "camera"]
)
def test_a_wrong_seal_is_marked_and_pins_nothing(desk, seal):
    assert desk.take(messages(1, seal)).judgements() == [("broken", None)]
    assert not (desk.site.state / "pinned").exists()


@pytest.mark.parametrize(
    "changes",
    [
        {"id": "../../x"},
        {"id": "c2"},
        {"id": "c1\n"},
        {"size_bytes": 1 << 40},
        {"chunks": 10**9},
        {"chunk_bytes": 1},
        {"v": 2},
    ],
)
def test_a_hostile_manifest_is_refused_before_anything_is_written(desk, changes):
    with pytest.raises(InputError):
        desk.take(messages(**changes)[:1])
    assert desk.files() == []


def test_endless_manifests_keep_the_disk_bounded(desk):
    desk.take(messages(sequence)[0] for sequence in range(1, 60))
    assert len(desk.files()) == 8
    for chunk in (("clip/c59/4", b"x"), ("clip/c59/0", bytes(9999))):
        with pytest.raises(InputError, match="does not fit"):
            desk.take([chunk])


def event(number):
    return "event", json.dumps({"id": f"e{number}", "phase": "start", "novel": "a\nb"}, indent=1).encode()


@pytest.mark.parametrize("ledger", ["ledger", "a new ledger"])
def test_the_log_has_each_event_once_even_after_a_crash_mid_line(desk, tmp_path, ledger):
    desk.take([event(1), event(2), event(1)])
    with (desk.folder / "events.jsonl").open("ab") as log:
        log.write(b'{"id":"e3","phase":"start"}\n{"id":"e4","pha')
    Desk(tmp_path, ledger).take(map(event, (4, 3, 2, 1)))
    events = lines_of(desk.folder / "events.jsonl")
    assert [logged["id"] for logged in events] == ["e1", "e2", "e3", "e4"]
    assert events[0]["novel"] == "a\nb"


def test_no_message_does_more_than_be_refused_or_stay_inside_the_folder(desk, tmp_path):
    desk.take([("status", b"online")]).camera.tick()
    replies = [
        (
            "reply",
            json.dumps(
                {
                    "id": command.id,
                    "events": [{"id": "a", "phase": "b", "serial": "c"}],
                    "clips": [{"id": "c1", "serial": "c", "sha256": "0" * 64, "delivery": "sent"}],
                }
            ).encode(),
        )
        for command in desk.asked
    ]
    parts = st.sampled_from(
        ["clip", "..", "c1", "seal", "manifest", "0", "-1", "9" * 30, "", "event", "\u0663"]
    )
    scraps = st.binary(max_size=6) | st.sampled_from(
        [b"[" * 3000, b"1e999", b"9" * 5000, b'"\\ud800"', b"../", b"null"]
    )

    @given(
        st.lists(
            st.tuples(st.sampled_from([*messages(), event(1), *replies]), st.integers(0, 400), scraps),
            max_size=8,
        ),
        st.lists(parts, max_size=5).map("/".join),
    )
    def check(edits, odd_topic):
        desk.clock.advance(20)
        desk.camera.tick()
        for (topic, payload), at, scrap in edits:
            for message in ((topic, payload[:at] + scrap + payload[at + len(scrap) :]), (odd_topic, payload)):
                with contextlib.suppress(InputError):
                    desk.take([message])

    check()
    outside = {path.name for path in tmp_path.rglob("*") if path.is_file() and path.parent != desk.folder}
    assert {name.partition("-")[0] for name in outside} <= {"ledger", "catalogue.sqlite", "door.pub"}
