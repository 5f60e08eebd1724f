"""`edgewatch export`, and the instructions in it as their reader would follow them."""

import hashlib
import html
import os
import re
import shutil
import subprocess
import zipfile
from datetime import UTC, datetime, timedelta

import pytest
from click.testing import CliRunner

from edge.archive.span import moment_of
from edge.cli.export import export
from edge.core.clock import iso_time
from edge.core.errors import InputError
from edge.forensics.audit.folder import audit_folder
from edge.seal.keys import device_key, fingerprint, public_key_of
from tests.support.command import edgewatch
from tests.support.filing import Cabinet, stream
from tests.support.needs import program
from tests.support.rig import walker_pictures
from tests.support.videos import assert_playable
from tests.support.waiting import until

MARKUP = '<b>"Tür" $(exit)'
SPAN = ("--from", "2027-01-15T08:16:40Z", "--to", "2027-01-15T09:16:50+01:00")


@pytest.fixture
def cabinet(state, cleanup):
    """An alarm from second 1 to 4, and all-day video from 0 to 6."""
    cabinet = Cabinet(state, name=MARKUP)
    cleanup.callback(cabinet.close)
    cabinet.clips = [cabinet.file(stream()[a:b], events=["alarm"]) for a, b in ((10, 25), (20, 40))]
    cabinet.segments = [cabinet.file(stream()[a:b], cabinet.all_day) for a, b in ((0, 30), (30, 60))]
    return cabinet


@pytest.fixture
def exported(tmp_path):
    def run(*arguments):
        out = tmp_path / "out.zip"
        out.unlink(missing_ok=True)
        shutil.rmtree(tmp_path / "unpacked", ignore_errors=True)
        CliRunner().invoke(export, [*map(str, arguments), "--out", str(out)], catch_exceptions=False)
        folder = unpacked(out)
        assert audit_folder(folder, {}).joined == ["video.mp4"]
        return folder

    return run


def unpacked(path):
    with zipfile.ZipFile(path) as archive:
        archive.extractall(path.parent / "unpacked")
        return path.parent / "unpacked" / archive.namelist()[0].partition("/")[0]


def clips_in(folder):
    return sorted(path.stem for path in folder.glob("clips/*.mp4"))


def follow(step, folder, shell="sh"):
    """Runs the step as it is printed, with no other program to be found than the two that are promised."""
    tools = folder.parent / "tools"
    if not tools.exists():
        tools.mkdir()
        for name in ("openssl", "sha256sum"):
            (tools / name).symlink_to(program(name))
    text = re.search(f'<pre id="{step}">(.*?)</pre>', (folder / "README.html").read_text(), re.DOTALL)[1]
    line, environment = [program(shell), "-c", html.unescape(text)], {"PATH": str(tools), "LANG": "C.UTF-8"}
    return subprocess.run(line, cwd=folder, env=environment, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("shell", ["sh", "bash"])
def test_the_instructions_vouch_for_an_untouched_export(cabinet, exported, state, shell):
    folder = exported("--event", "alarm")
    key, clips, files = (follow(step, folder, shell) for step in ("key", "clips", "files"))
    assert key.stdout[:32] == fingerprint(public_key_of(device_key(state))).replace("-", "")
    assert key.stdout[:32] in (folder / "README.html").read_text()
    assert clips.stdout.splitlines() == [
        f"GENUINE clips/{clip.id}.mp4 {clip.start_time} no. {clip.sequence}" for clip in cabinet.clips
    ]
    assert files.stdout.count(": OK\n") == 3 + 4 * len(cabinet.clips)
    assert not (key.stderr or clips.stderr or files.stderr)


@pytest.mark.parametrize("forgery", ["clip", "clip and statement", "time", "swap", "no signature", "key"])
def test_the_instructions_catch_a_change(cabinet, exported, tmp_path, forgery):
    folder = exported("--event", "alarm")
    video, other = sorted(folder.glob("clips/*.mp4"))
    signed = video.with_suffix(".signed")
    if forgery.startswith("clip"):
        video.write_bytes(video.read_bytes() + b"\0")
    if forgery == "clip and statement":
        hashes = cabinet.clips[0].sha256.encode(), hashlib.sha256(video.read_bytes()).hexdigest().encode()
        signed.write_bytes(signed.read_bytes().replace(*hashes))
    elif forgery == "time":
        signed.write_bytes(signed.read_bytes().replace(b"T08:16", b"T09:16"))
    elif forgery == "swap":
        video.write_bytes(other.read_bytes())
    elif forgery == "no signature":
        video.with_suffix(".signature").unlink()
    elif forgery == "key":
        device_key(tmp_path / "other")
        (tmp_path / "other/device.pub").replace(folder / "camera.pub")
    assert follow("clips", folder).stdout.splitlines()[0] == f"FAILED clips/{video.name}"
    assert follow("files", folder).returncode == 1


def test_a_span_takes_the_fewest_clips_and_states_what_it_lacks(cabinet, exported):
    folder = exported(*SPAN)
    assert clips_in(folder) == [segment.id for segment in cabinet.segments]
    assert len(assert_playable(folder / "video.mp4")) == 60
    page = (folder / "README.html").read_text()
    assert re.findall(r"<td>([^<]*)</td><td[^>]*>No video", page) == ["4.0 s"]
    assert MARKUP not in page and html.escape(MARKUP) in page


def test_a_clip_that_was_changed_is_left_out_and_named(cabinet, exported, caplog):
    cabinet.alarms.folder.video(cabinet.clips[0].id).write_bytes(b"other")
    folder = exported("--event", "alarm")
    assert clips_in(folder) == [cabinet.clips[1].id]
    for text in ((folder / "README.html").read_text(), caplog.text):
        assert f"{cabinet.clips[0].id} is left out: its video is not the one that was sealed" in text


def test_a_copied_state_folder_is_read_and_left_as_it_was(cabinet, exported, state, tmp_path):
    cabinet.close()
    copy = state.rename(tmp_path / "copy")
    before = sorted(copy.rglob("*"))
    for folder in (copy, copy / "clips"):
        assert len(clips_in(exported(folder, "--event", "alarm"))) == 2
    assert sorted(copy.rglob("*")) == before


def test_an_alarm_is_exported_from_the_hub(broker, make_camera, make_hub, tmp_path):
    hub, rig = make_hub(), make_camera()
    rig.visit()
    hub.wait_for_everything(rig)
    # The hub may still be removing its hidden, partial files.
    stale = shutil.copytree(hub.out / "door", hub.out / "a-copy", ignore=shutil.ignore_patterns(".*"))
    min(stale.glob("*.mp4")).unlink()
    result = edgewatch("export", hub.out, "--event", hub.events()[0]["id"], cwd=tmp_path)
    (path,) = tmp_path.glob("door-*.zip")
    assert result.stdout.startswith(f"{path.name}: {len(hub.clip_ids())} clip")
    folder = unpacked(path)
    assert follow("clips", folder).stdout.count("GENUINE") == len(hub.clip_ids())
    assert len(assert_playable(folder / "video.mp4")) >= 130  # the walk, and 5 s on either side


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "either --event, or --from and --to"),
        (("--event", "alarm", *SPAN), "either --event"),
        (("--event", "alar"), "has no event alar"),
        (("--event", "../x"), "must be an event's id"),
        (("--from", "yesterday", "--to", "today"), "'yesterday' is not a time"),
        (("--from", "2027-01-02", "--to", "2027-01-01"), "must be after its start"),
        (("--from", "2026-01-01", "--to", "2026-01-02"), "nothing was recorded then"),
        (("nowhere", *SPAN), "nowhere: no such folder"),
    ],
)
def test_bad_input_is_named(cabinet, exported, arguments, cause):
    with pytest.raises(InputError, match=cause):
        exported(*arguments)


def test_a_key_that_is_not_the_known_one_gets_a_warning(cabinet, exported, state, caplog):
    exported(*SPAN)
    assert not caplog.text
    (state / "device.key").unlink()
    device_key(state)
    exported(*SPAN)
    assert "neither this device's key nor a pinned one" in caplog.text


def test_nothing_is_overwritten(cabinet, state):
    with pytest.raises(InputError, match="overwrites nothing"):
        CliRunner().invoke(export, [*SPAN, "--out", str(state / "device.key")], catch_exceptions=False)


def test_two_cameras_or_two_keys_are_never_mixed(exported, tmp_path, cleanup):
    for name, first in (("door", 0), ("yard", 30)):
        (tmp_path / "site").mkdir(exist_ok=True)
        cabinet = Cabinet(tmp_path / "site" / name, name)
        cleanup.callback(cabinet.close)
        cabinet.file(stream()[first : first + 30])
    with pytest.raises(InputError, match="name one camera's folder"):
        exported(tmp_path / "site", *SPAN)
    for path in (tmp_path / "site/yard/clips").iterdir():
        path.rename(tmp_path / "site/door/clips" / path.name)
    with pytest.raises(InputError, match="the key changes at 2027-01-15T08:16:43"):
        exported(tmp_path / "site/door", *SPAN)


def test_a_hidden_backup_is_not_taken_for_a_second_camera(exported, cabinet, state):
    shutil.copytree(state / "clips", state / ".snapshots/1/clips")
    assert clips_in(exported(state, *SPAN)) == [segment.id for segment in cabinet.segments]


@pytest.mark.parametrize("cause", ["a restart", "a step"])
def test_two_recordings_of_the_same_times_are_both_held_and_told_apart(
    cabinet, exported, state, cleanup, cause
):
    if cause == "a restart":
        cabinet.close()
        later = Cabinet(state, name=MARKUP)
        cleanup.callback(later.close)
        alarm = later.file(stream()[10:30])
    else:
        cabinet.clock.wall_offset_s -= 60
        alarm = cabinet.file(stream()[10:30], later_s=60)
    folder = exported(*SPAN)
    assert clips_in(folder) == sorted(clip.id for clip in (*cabinet.segments, alarm))
    assert len(assert_playable(folder / "video.mp4")) == 80
    page = (folder / "README.html").read_text()
    assert "clock went back" in page and all(clip.id in page for clip in cabinet.clips)


@pytest.mark.parametrize("has_index", [True, False])
def test_a_clip_with_a_damaged_seal_is_named_and_others_stand_in(cabinet, exported, state, caplog, has_index):
    seal = cabinet.all_day.folder.seal(cabinet.segments[0].id)
    seal.write_bytes(seal.read_bytes().replace(b"camera", b"camerb"))
    cabinet.close()
    if not has_index:
        (state / "all-day.sqlite").write_bytes(b"junk" * 2000)
    folder = exported(*SPAN)
    assert cabinet.clips[0].id in clips_in(folder)
    for text in ((folder / "README.html").read_text(), caplog.text):
        assert f"{seal.stem} is left out" in text


def test_what_retention_deleted_is_named_with_its_reason(cabinet, exported, caplog):
    cabinet.clock.advance(8 * 86_400)
    cabinet.all_day.tidy()
    assert clips_in(exported(*SPAN)) == [clip.id for clip in cabinet.clips]
    cause = "it was deleted on 2027-01-23, to keep to recording.all_day.keep_days"
    assert all(f"{segment.id} is left out: {cause}" in caplog.text for segment in cabinet.segments)


def test_the_hour_that_comes_twice_is_searched_both_times(state, tmp_path, cleanup):
    cabinet = Cabinet(state)
    cleanup.callback(cabinet.close)
    for time in ("00:30", "01:30"):  # both are 02:30 in Berlin
        cabinet.clock.wall_offset_s = moment_of(f"2027-10-31T{time}Z").timestamp() - 1000
        cabinet.file(stream()[:10])
    berlin = os.environ | {"TZ": "CET-1CEST,M3.5.0,M10.5.0/3"}
    span = ("--from", "2027-10-31 02:29", "--to", "2027-10-31 02:31")
    result = edgewatch("export", *span, cwd=tmp_path, env=berlin)
    assert "2 clips" in result.stdout and "came twice" in result.stderr


def test_the_last_moments_are_not_said_to_be_unrecorded(cabinet, exported):
    start, end = (iso_time(datetime.now(UTC) - timedelta(seconds=ago_s)) for ago_s in (12, 5))
    with pytest.raises(InputError, match="not be stored yet"):
        exported("--from", start, "--to", end)


def test_a_copy_of_the_clips_alone_is_explained_by_the_cameras_index(cabinet, exported, state, tmp_path):
    copy = shutil.copytree(state / "clips", tmp_path / "stick")
    assert clips_in(exported(copy, "--event", "alarm")) == [clip.id for clip in cabinet.clips]


def test_an_alarm_that_is_still_going_on_is_exported_with_a_warning(make_rig, exported, caplog):
    rig = make_rig(simple_detector=True).idle(2)
    rig.show(walker_pictures() * 3)
    (clip,) = until(rig.clips)
    assert clips_in(exported("--event", clip.events[0])) == [clip.id]
    assert "may not be stored yet" in caplog.text
