"""`check --archive`, on a folder laid out as a hub's is."""

import json
import shutil
from datetime import UTC, datetime, timedelta
from functools import cache

import cv2
import numpy as np
import pytest

from edge.demo.scene import hallway, with_walker
from tests.support.command import assert_refused, edgewatch
from tests.support.evidence import checked, kinds, seal_for
from tests.support.forger import Saving, save

RATE_HZ, FRAMES, SIZE = 10, 30, (384, 216)
VIEW = hallway(*SIZE).clip(0, 255).astype(np.uint8)
BEGAN = datetime(2026, 3, 14, 21, 7, tzinfo=UTC)
# One recording of three clips, of which the last is quiet, and another an hour later.
WALKS = {"a": (-0.1, 0.5, 0.5), "b": (0.52, 1.1, 0.5), "c": (-1, -1, 0.5), "d": (0.9, 0.1, 0.35)}
STARTS_S = {"a": 0, "b": 3, "c": 6, "d": 3600}


@cache
def filmed(name, plate="AB 123"):
    view = cv2.rectangle(VIEW.copy(), (300, 6), (348, 20), (60, 210, 230), -1)
    cv2.putText(view, plate, (303, 17), 0, 0.38, (0, 0, 0), 1, cv2.LINE_AA)
    first, last, height = WALKS[name]
    return [with_walker(view, x, height).astype(np.uint8) for x in np.linspace(first, last, FRAMES)]


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clips")
    return {name: save(folder / f"{name}.mp4", filmed(name), RATE_HZ, Saving(crf=18)) for name in WALKS}


@pytest.fixture
def hub(clips, tmp_path):
    (camera := tmp_path / "hub" / "hall").mkdir(parents=True)
    for number, name in enumerate(WALKS, 1):
        start = (BEGAN + timedelta(seconds=STARTS_S[name])).isoformat()
        seal_for(
            shutil.copy(clips[name], camera),
            camera / f"{name}.seal",
            clip_id=name,
            sequence=number,
            start_time=start,
        )
    return camera.parent


@pytest.fixture
def check_copy(hub, tmp_path):
    def check(pictures, saving=None):
        return checked(
            save(tmp_path / "copy.mp4", pictures, RATE_HZ, saving or Saving(crf=24)), archives=[hub]
        )

    return check


def shown(outcome):
    return [part.signer.claim.clip_id for part in outcome.parts]


def test_a_joined_trimmed_and_reframed_copy_is_traced_to_its_clips_with_the_quiet_one(check_copy):
    joined = (filmed("a") + filmed("b") + filmed("c"))[8:-10]
    outcome = check_copy([picture[:200, :20:-1].copy() for picture in joined], Saving(scale=0.8, gamma=0.8))
    assert (outcome.verdict, shown(outcome)) == ("consistent", ["a", "b", "c"])
    assert outcome.changes[-2:] == [
        "joined from 3 clips",
        "trimmed by 0.8 s at the start and 1.0 s at the end",
    ]


def test_the_time_between_two_recordings_is_told(check_copy):
    outcome = check_copy(filmed("b") + filmed("c") + filmed("d"))
    assert (outcome.verdict, shown(outcome)) == ("consistent", ["b", "c", "d"])
    assert "60 minutes not shown at 6.0 s" in outcome.summary


@pytest.mark.parametrize(("order", "reason"), [("ad", "recorded more"), ("da", "recorded before")])
def test_clips_that_are_skipped_or_out_of_order_leave_a_doubt(check_copy, order, reason):
    assert reason in check_copy(filmed(order[0]) + filmed(order[1])).reason


def test_a_cut_across_the_join_of_one_recording_is_an_edit(check_copy):
    (edit,) = check_copy(filmed("a")[:22] + filmed("b")[7:]).edits
    assert (edit.kind, edit.span.start_s) == ("frames_deleted", pytest.approx(2.2, abs=0.15))


def test_all_day_video_is_not_taken_for_the_alarm_of_a_like_walk(check_copy, hub):
    again = [with_walker(VIEW, x, 0.5).astype(np.uint8) for x in np.linspace(-0.1, 0.5, FRAMES + 2)]
    pictures = filmed("a") + filmed("d") + again
    for number, part in enumerate((pictures[:45], pictures[45:])):
        segment = save(hub / f"hall/day-{number}.mp4", part, RATE_HZ, Saving(crf=18))
        start = (BEGAN + timedelta(days=1, seconds=4.5 * number)).isoformat()
        claims = {"clip_id": segment.stem, "sequence": number + 1, "start_time": start, "chain": "all-day"}
        seal_for(segment, segment.with_suffix(".seal"), **claims)
    outcome = check_copy(pictures)
    assert (outcome.verdict, shown(outcome)) == ("consistent", ["day-0", "day-1"])


def test_clips_from_before_the_camera_was_turned_over_do_not_mislead(check_copy, hub):
    turned = [picture[::-1, ::-1].copy() for picture in filmed("d")]
    seal_for(
        save(hub / "hall/old.mp4", turned, RATE_HZ, Saving(crf=18)), hub / "hall/old.seal", clip_id="old"
    )
    outcome = check_copy(turned)
    assert (outcome.verdict, shown(outcome), outcome.changes) == ("consistent", ["old"], ["re-encoded"])


def test_a_blurred_face_passes_the_seal_but_not_the_archive(check_copy, hub, tmp_path):
    pictures = [picture.copy() for picture in filmed("d")]
    for picture, x in zip(pictures, np.linspace(*WALKS["d"][:2], FRAMES), strict=True):
        face = picture[113:127, int(x * SIZE[0]) - 7 : int(x * SIZE[0]) + 7]
        face[:] = cv2.GaussianBlur(face, (0, 0), 2)
    assert kinds(check_copy(pictures)) == ["detail_changed"]
    by_seal = checked(tmp_path / "copy.mp4", hub / "hall/d.seal")
    assert by_seal.verdict == "consistent"
    assert "Faces, number plates and clocks were not compared; --archive" in by_seal.summary


def test_a_logo_is_no_edit(check_copy):
    logo = [cv2.putText(each.copy(), "TV", (8, 20), 0, 0.5, (0, 0, 200), 2) for each in filmed("d")]
    outcome = check_copy(logo)
    assert (outcome.verdict, kinds(outcome)) == ("inconclusive", ["region_covered"])


def test_a_changed_plate_is_shown_beside_the_original_with_its_time(hub, tmp_path):
    copy = save(tmp_path / "upload.mp4", filmed("b", "AB 728"), RATE_HZ).rename(tmp_path / "upload")
    result = edgewatch("check", copy, "--archive", hub, "--json", "--report", tmp_path / "page")
    told = json.loads(result.stdout)
    (finding,), (clip,) = told["findings"], told["clips"]
    assert (result.returncode, finding["kind"]) == (1, "detail_changed")
    assert finding["box"] == pytest.approx([0.84, 0.03, 0.91, 0.09], abs=0.04)
    assert (clip["clip_id"], clip["sequence"], clip["original"]) == ("b", 2, "b.mp4")
    page = (tmp_path / "page").read_text()
    assert all(words in page for words in ("The original, <b>21:07:04 UTC", "14 March 2026", "Number 2 in"))


def test_an_altered_original_vouches_for_nothing(check_copy, hub):
    save(hub / "hall/b.mp4", filmed("b", "AB 728"), RATE_HZ)
    assert "is not the sealed file" in check_copy(filmed("b", "AB 728")).reason


def test_a_missing_original_leaves_the_verdict_of_its_seal(check_copy, hub):
    (hub / "hall/d.mp4").unlink()
    outcome = check_copy(filmed("d"))
    assert outcome.verdict == "consistent"
    assert "Faces, number plates and clocks were not compared" in outcome.summary


def test_a_copy_of_a_clip_that_is_gone_is_not_accused(check_copy, hub):
    (hub / "hall/d.seal").write_bytes(b"rubbish")
    outcome = check_copy(filmed("d"))
    assert outcome.verdict == "inconclusive"
    assert "1 seal is broken" in outcome.reason


def test_the_very_file_is_authentic_only_under_a_trusted_key(hub, clips, state):
    assert checked(clips["c"], archives=[hub]).verdict == "authentic"
    shutil.rmtree(state)
    assert "not trusted" in checked(clips["c"], archives=[hub]).reason


def test_a_folder_that_is_none_is_refused(clips):
    assert_refused(edgewatch("check", clips["a"], "--archive", clips["a"]), "not a folder")
