import json
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.forensics.audit.folder import audit_folder
from edge.forensics.audit.result import MAX_NUMBERS_LISTED
from edge.seal.keys import pin_key, public_key_of
from tests.support.chains import KEY, OTHER_KEY, remove, sealed_chain, sealed_clip
from tests.support.command import assert_refused, edgewatch
from tests.support.filing import Cabinet


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "handed"


@pytest.fixture
def clips(folder):
    return sealed_chain(folder, 5)


def found(folder, trusted=()):
    result = audit_folder(folder, {public_key_of(key): "a key" for key in trusted})
    assert result.whole == (not result.findings)
    return [(finding.kind, finding.file) for finding in result.findings]


@given(st.sets(st.integers(1, 8), min_size=1))
def test_missing_is_exactly_what_is_absent_between_the_first_and_the_last(kept):
    with tempfile.TemporaryDirectory() as name:
        videos = sealed_chain(Path(name), 8)
        remove(*(video for number, video in enumerate(videos, 1) if number not in kept))
        result = audit_folder(Path(name), {})
    assert result.missing == sorted(set(range(min(kept), max(kept))) - kept)
    assert result.whole == (not result.missing)
    assert (result.chains[0].first, result.chains[0].last) == (min(kept), max(kept))


@given(st.integers(0, 2), st.sampled_from([".mp4", ".seal"]), st.integers(0, 10_000), st.integers(0, 7))
def test_any_changed_bit_is_found_in_its_own_file(which, suffix, place, bit):
    with tempfile.TemporaryDirectory() as name:
        path = sealed_chain(Path(name), 3)[which].with_suffix(suffix)
        data = bytearray(path.read_bytes())
        data[place % len(data)] ^= 1 << bit
        path.write_bytes(data)
        assert [file for kind, file in found(Path(name)) if kind == "altered"] == [path.name]


def test_half_a_clip_is_not_whole_even_at_the_end_of_the_chain(folder, clips):
    clips[0].unlink()
    clips[-1].with_suffix(".seal").unlink()
    assert found(folder) == [("unsealed", "c005.mp4"), ("missing", "c001.seal")]
    assert audit_folder(folder, {}).missing == [1]


def test_clips_that_swapped_names_are_out_of_order(folder, clips):
    for suffix in (".mp4", ".seal"):
        second, third = (clip.with_suffix(suffix) for clip in clips[1:3])
        data = second.read_bytes()
        third.replace(second)
        third.write_bytes(data)
    assert found(folder) == [("out_of_order", "c002.mp4"), ("out_of_order", "c003.mp4")]


def test_a_clip_sealed_again_with_the_true_key_breaks_the_chain(folder, clips):
    sealed_clip(folder, 3, clips[1], size_bytes=50)
    assert found(folder) == [("out_of_order", "c004.mp4")]


def test_a_number_used_twice_is_found_but_a_second_copy_is_not(folder, clips):
    shutil.copytree(folder, folder / "copy")
    assert (found(folder), audit_folder(folder, {}).chains[0].clips) == ([], 5)
    sealed_clip(folder / "restored", 5, clips[3], size_bytes=50)
    assert [kind for kind, _ in found(folder)] == ["out_of_order"]


def test_a_clock_that_went_back_is_stated_but_overlapping_clips_are_usual(folder, clips):
    overlapping = sealed_clip(folder, 6, clips[-1], start_time="2027-03-01T00:04:55.000Z")
    sealed_clip(folder, 7, overlapping, start_time="1970-01-01T00:00:20.000Z")
    assert found(folder) == [("out_of_order", "c007.mp4")]


def test_a_last_clip_replaced_under_another_key_is_found(folder, clips):
    sealed_clip(folder, 5, clips[3], key=OTHER_KEY)
    assert found(folder, [KEY]) == [("other_key", None)]
    assert found(folder, [KEY, OTHER_KEY]) == []


def test_each_camera_and_the_all_day_recording_have_their_own_chain(folder):
    sealed_chain(folder / "door", 3)
    sealed_chain(folder / "door/all-day", 4, chain="all-day")
    remove(sealed_chain(folder / "yard", 3, key=OTHER_KEY, camera="yard")[1])
    sealed_clip(folder / "by-hand", 0).rename(folder / "by-hand/c000.mkv")
    sealed_clip(folder / ".scratch", 9)
    (folder / "joined.mp4").touch()
    result = audit_folder(folder, {})
    assert [(chain.camera, chain.series, chain.clips, chain.gaps) for chain in result.chains] == [
        ("door", "alarms", 3, []),
        ("door", "all-day", 4, []),
        ("door", "unchained", 1, []),
        ("yard", "alarms", 2, [(2, 2)]),
    ]
    assert (len(result.findings), result.unchecked) == (1, ["joined.mp4"])


def test_a_huge_gap_is_stated_without_listing_it_all(folder, clips):
    sealed_clip(folder, 10**15 + 6)
    result = audit_folder(folder, {})
    assert (result.chains[0].gaps, len(result.missing)) == ([(6, 10**15 + 5)], MAX_NUMBERS_LISTED)


def test_the_command_says_what_is_absent_and_when(folder, clips, tmp_path):
    assert edgewatch("audit", folder).returncode == 0
    remove(*clips[1:3])
    result = edgewatch("audit", folder)
    assert result.returncode == 1
    assert "numbers 2 to 3, between 2027-03-01 00:01:10 UTC and 2027-03-01 00:04:00 UTC" in result.stdout
    pin_key(tmp_path, "other", public_key_of(OTHER_KEY))
    report = json.loads(edgewatch("audit", folder, "--json", "--key", tmp_path / "pinned/other.pub").stdout)
    assert report["missing"] == [2, 3]
    assert [finding["kind"] for finding in report["findings"]] == ["missing", "other_key"]


def test_a_folder_with_nothing_to_verify_is_refused(tmp_path):
    assert_refused(edgewatch("audit", tmp_path), "no seals")
    assert_refused(edgewatch("audit", tmp_path / "absent"), "No such file")


@pytest.mark.parametrize("taken", [[5], [4, 5], [1], [3], [1, 2, 3, 4, 5]])
def test_a_clip_that_the_hubs_log_lists_is_missed_even_at_an_end(folder, clips, taken):
    facts = {"start_time": "2027-03-01T00:00:00.000Z", "duration_s": 10, "events": []}
    lines = [json.dumps({"id": clip.stem, "sequence": n, **facts}) for n, clip in enumerate(clips, 1)]
    (folder / "clips.jsonl").write_text("\n".join(lines))
    assert found(folder) == []
    remove(*(clips[number - 1] for number in taken))
    result = audit_folder(folder, {})
    assert (result.missing, [finding.kind for finding in result.findings]) == (taken, ["missing"])


def test_so_is_one_that_the_cameras_index_lists(state, cleanup):
    cabinet = Cabinet(state)
    cleanup.callback(cabinet.close)
    newest = [cabinet.file_now() for _ in range(2)][-1]
    remove(cabinet.alarms.folder.video(newest.id))
    cabinet.alarms.folder.report(newest.id).touch()
    assert found(state) == [("missing", f"clips/{newest.id}.mp4")]
