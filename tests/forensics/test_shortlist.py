"""The search of an archive by its seals' headers."""

import shutil
from functools import cache

import numpy as np
import pytest

from edge.config.forensics import ForensicsSettings
from edge.demo.scene import filmed, hallway, with_lamp, with_walker
from edge.forensics.check import check_video
from edge.forensics.footage import Footage
from edge.forensics.locate import shortlist as module
from edge.forensics.locate.shelf import Shelf
from edge.recording.mp4 import write_mp4
from edge.seal.format import Claim, sign
from edge.seal.grid import grid_of
from edge.seal.keys import public_key_of
from edge.seal.samples import pack
from edge.sources.frames import frame_from_bgr
from tests.support.chains import KEY, OTHER_KEY
from tests.support.videos import encode, played

VIEW, LISTED, TRUSTED = hallway(160, 120), 8, {public_key_of(KEY): "a key"}
WALKS = [(height, feet_y) for height in (0.3, 0.45, 0.6) for feet_y in (0.65, 0.75, 0.85, 0.95)]


@cache
def walk(number):
    return [with_walker(VIEW, x, *WALKS[number]).astype(np.uint8) for x in np.linspace(-0.1, 1.1, 60)]


def quiet(lamp, seed=0):
    rng = np.random.default_rng(seed)
    return [filmed(with_lamp(VIEW, lamp), rng, noise=6) for _ in range(20)]


def seal(folder, name, pictures, key=KEY, **changes):
    packed = pack((n / 10, grid_of(frame_from_bgr(each, n, 0))) for n, each in enumerate(pictures))
    claim = Claim("hall", name, "2026-01-01T00:00:00Z", len(pictures) / 10, 0, None, "0" * 64, 160, 120)
    (folder / f"{name}.seal").write_bytes(sign(claim, packed._replace(**changes), key))


@pytest.fixture(scope="module")
def sealed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    for number in range(len(WALKS)):
        seal(folder, f"walk{number}", walk(number))
        seal(folder, f"lamp{number}", quiet(number / 12)[:3])
    return folder


@pytest.fixture
def archive(sealed, tmp_path, monkeypatch):
    monkeypatch.setattr(module, "LISTED", LISTED)
    return shutil.copytree(sealed, tmp_path / "archive")


def listed(archive, copy):
    if isinstance(copy, list):
        copy = encode(archive.with_name("copy.mp4"), list(map(np.ascontiguousarray, copy)), crf="26")
    with Footage(copy, lambda share: None) as footage:
        entries = module.shortlist(footage, Shelf([archive], TRUSTED), lambda share: None)[1]
    return [entry.claim.clip_id for entry in entries]


def painted(picture):
    return np.hstack((VIEW[:, :80].astype(np.uint8), picture[:, 80:]))


COPIES = {
    "trimmed": lambda clip: clip[20:35],
    "brightened": lambda clip: [(255 * (each / 255) ** 0.6).astype(np.uint8) for each in clip],
    "cropped and mirrored": lambda clip: [each[30:, 140:20:-1] for each in clip],
    "sped up": lambda clip: clip[::3],
    "backwards": lambda clip: clip[::-1],
    "partly painted over": lambda clip: list(map(painted, clip)),
}


@pytest.mark.parametrize("name", COPIES)
def test_the_clip_of_a_changed_copy_comes_first(archive, name):
    clips = listed(archive, COPIES[name](walk(6)))
    assert (clips[0], len(clips)) == ("walk6", LISTED)


def test_every_clip_of_a_joined_copy_is_listed(archive):
    assert {"walk9", "walk2", "walk7"} <= set(listed(archive, walk(9) + walk(2) + walk(7))[:4])


def test_a_copy_in_which_nothing_moves_is_found_by_its_look(archive):
    assert "lamp7" in listed(archive, quiet(7 / 12, seed=1))[:2]


def test_among_clips_that_look_the_same_a_trim_is_found_by_its_packets(archive, tmp_path):
    for seed in range(4):
        packets = played(encode(tmp_path / "noisy.mp4", quiet(0.5, seed), crf="20")).packets
        write_mp4(archive / f"night{seed}.mp4", packets)
        seal(archive, f"night{seed}", quiet(0.5)[:3])
    write_mp4(tmp_path / "trim.mp4", packets[10:])
    assert listed(archive, tmp_path / "trim.mp4")[0] == "night3"


def test_seals_without_a_usable_summary_are_all_listed_and_untrusted_ones_never(archive):
    for number in range(2 * LISTED):
        seal(archive, f"old{number}", quiet(1)[:1], summary=b"odd" * (number % 2))
    seal(archive, "stranger", walk(6), OTHER_KEY)
    clips = listed(archive, walk(6))
    assert (clips[0], sum(name.startswith("old") for name in clips)) == ("walk6", 2 * LISTED)
    assert "stranger" not in clips


def test_a_header_that_was_edited_is_found_out_when_it_is_used(archive):
    path = archive / "walk6.seal"
    path.write_bytes(path.read_bytes().replace(b"2026", b"2025"))
    shelf = Shelf([archive], TRUSTED)
    (entry,) = (entry for entry in shelf.entries if entry.path == path)
    assert (shelf.opened(entry), shelf.unusable) == (None, {path: "broken or unreadable"})


def test_a_search_that_was_cut_short_says_so(archive, tmp_path):
    copy = encode(tmp_path / "copy.mp4", quiet(0.5), crf="26")
    outcome = check_video(copy, None, TRUSTED, ForensicsSettings(), archives=[archive])
    assert f"cut short after the {LISTED} likeliest" in outcome.reason
