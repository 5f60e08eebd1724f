"""How the all-day recording is cut, chained, found and let go."""

import hashlib
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from edge.archive.ids import Ids
from edge.archive.index import ALL_DAY_INDEX_NAME, StoreError
from edge.archive.logs import deletions_in
from edge.archive.search import Stored
from edge.archive.span import Span
from edge.config.recording import RecordingSettings
from edge.core.values import Packet, StreamFormat
from edge.forensics.audit.folder import audit_folder
from edge.recording.all_day import SEGMENT_S, AllDayRecorder
from edge.recording.recorder import Recorder
from edge.seal.format import load_seal
from edge.seal.grid import GRID_SHAPE
from tests.support.chains import sealed_clip
from tests.support.filing import stream
from tests.support.waiting import StillClock


def ids_in(store):
    listed = [clip.id for clip in store.catalogue.after("", 100)]
    assert sorted(listed) == sorted(path.stem for path in store.folder.path.glob("*.mp4"))
    return listed


@pytest.mark.parametrize(("gop", "packet_bytes"), [(10, 100), (40, 100), (10, 50_000)])
def test_every_frame_is_in_one_segment_whatever_the_alarms_do(gop, packet_bytes):
    clock, segments, clips, settings = StillClock(), [], [], RecordingSettings()
    ids, data, form = Ids(clock), bytes(packet_bytes), StreamFormat("h264")
    recorder = Recorder(
        settings, ids, clock, clips.append, AllDayRecorder(settings, ids, clock, segments.append)
    )
    times_s = [1000 + number / 10 for number in range(1500)]
    for number, time_s in enumerate(times_s):
        clock.time_s = time_s
        recorder.add_packet(Packet(data, time_s, number % gop == 0, form))
        if number % gop == 0:  # as from a camera that dozes
            recorder.add_sample(time_s, np.zeros(1))
        if number == 400:
            recorder.begin("a", time_s, time_s)
            recorder.end("a", time_s + 20)
    recorder.close()
    assert clips
    assert [packet.time_s for segment in segments for packet in segment.packets] == times_s
    for segment in segments:
        assert segment.packets[0].keyframe and not segment.events
        assert len(segment.packets) <= 10 * SEGMENT_S + gop
        assert segment.size_bytes <= (settings.ring_mb << 19) + gop * packet_bytes
        assert len(segment.samples) == sum(packet.keyframe for packet in segment.packets)


def test_each_chain_is_whole_across_restarts_and_a_lost_index(make_cabinet, state):
    for run in range(3):
        cabinet = make_cabinet()
        cabinet.clock.advance(run)
        for store in (cabinet.all_day, cabinet.alarms, cabinet.all_day):
            cabinet.file(stream()[:1], store)
        cabinet.close()
        if run == 1:
            (state / ALL_DAY_INDEX_NAME).unlink()
    for store, chain, count in ((cabinet.alarms, None, 3), (cabinet.all_day, "all-day", 6)):
        seals = [store.folder.seal(clip_id) for clip_id in ids_in(store)]
        claims = [load_seal(seal).claim for seal in seals]
        assert [(claim.chain, claim.sequence) for claim in claims] == [(chain, n + 1) for n in range(count)]
        hashes = [hashlib.sha256(seal.read_bytes()).hexdigest() for seal in seals]
        assert [claim.previous for claim in claims] == [None, *hashes[:-1]]


@pytest.mark.parametrize("times_s", [[], [0, 4]])
def test_a_segment_is_sealed_with_the_few_grids_of_a_dozing_camera(make_cabinet, times_s):
    cabinet, grid = make_cabinet(), np.full(GRID_SHAPE, 100, np.uint8)
    segment = cabinet.file(stream(), cabinet.all_day, samples=[(time_s, grid) for time_s in times_s])
    samples = list(load_seal(cabinet.all_day.folder.seal(segment.id)).samples())
    assert [sample.time_s for sample in samples] == times_s
    assert all(np.array_equal(sample.grid, grid) for sample in samples)


def test_on_a_full_disk_segments_go_before_any_clip_and_never_push_one_out(make_cabinet, state, monkeypatch):
    def usage(path):
        stored = sum(file.stat().st_size for file in state.glob("clips/**/*") if file.is_file())
        return SimpleNamespace(free=disk_bytes - stored)

    cabinet = make_cabinet()
    clips = [cabinet.file(stream()).id]
    cabinet.alarms.catalogue.mark(clips[0], "confirmed")
    disk_bytes = round(3.5 * cabinet.alarms.catalogue.totals()[1])
    monkeypatch.setattr(shutil, "disk_usage", usage)
    segments = [cabinet.file(stream(), cabinet.all_day).id for _ in range(4)]
    assert (ids_in(cabinet.alarms), ids_in(cabinet.all_day)) == (clips, segments[2:])
    for left in (segments[3:], []):
        clips.append(cabinet.file(stream()).id)
        assert (ids_in(cabinet.alarms), ids_in(cabinet.all_day)) == (clips, left)
    with pytest.raises(StoreError, match="the disk is full"):
        cabinet.file(stream(), cabinet.all_day)

    (state / "clips/.scratch/export").mkdir(parents=True)
    (state / "clips/.scratch/export/video.mp4").write_bytes(bytes(disk_bytes))
    cabinet.alarms.tidy()
    assert ids_in(cabinet.alarms) == clips


def test_segments_have_an_age_of_their_own(make_cabinet):
    cabinet = make_cabinet(all_day={"keep_days": 1})
    cabinet.file(stream()[:1]), cabinet.file(stream()[:1], cabinet.all_day)
    cabinet.clock.advance(86_401)
    for store in (cabinet.alarms, cabinet.all_day):
        store.tidy()
    assert (len(ids_in(cabinet.alarms)), ids_in(cabinet.all_day)) == (1, [])


def test_nothing_is_written_under_a_disk_that_is_not_mounted(make_cabinet, tmp_path):
    (disk := tmp_path / "disk").mkdir()
    cabinet = make_cabinet(directory=str(disk))
    cabinet.alarms.tidy()
    cabinet.file(stream()[:1], cabinet.all_day)
    disk.rename(tmp_path / "unplugged")
    disk.mkdir()
    with pytest.raises(StoreError, match="not mounted"):
        cabinet.file(stream()[:1], cabinet.all_day)
    assert not list(disk.iterdir())


def test_a_segment_is_found_by_its_time_and_taken_over_once_unless_it_was_changed(make_cabinet):
    cabinet = make_cabinet()
    alarms, all_day = cabinet.alarms, cabinet.all_day
    first, second = (cabinet.file(stream()[a : a + 30], all_day) for a in (0, 30))
    assert all_day.catalogue.about(Span.lasting("2027-01-15T09:16:44+01:00", 1)) == [second]
    assert all_day.catalogue.about(Span.lasting("2027-01-15T08:16:42.9Z", 1)) == [first, second]

    clip = alarms.take_over(Stored(second, all_day.folder.path))
    assert (clip.sequence, clip.start_time, clip.sha256) == (1, second.start_time, second.sha256)
    assert load_seal(alarms.folder.seal(clip.id)).claim.chain is None
    assert alarms.take_over(Stored(second, all_day.folder.path)) == clip
    all_day.folder.video(first.id).write_bytes(b"other")
    with pytest.raises(StoreError, match="not as this device sealed it"):
        alarms.take_over(Stored(first, all_day.folder.path))
    assert ids_in(alarms) == [clip.id]


def test_no_segment_goes_for_a_floor_that_is_out_of_reach_anyway(make_cabinet, monkeypatch):
    cabinet = make_cabinet(min_free_mb=1)
    segments = [cabinet.file_now(cabinet.all_day, kilobytes=200).id for _ in range(3)]
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=0))
    for store in (cabinet.alarms, cabinet.all_day):
        with pytest.raises(StoreError, match="the disk is full"):
            store.tidy()
    assert ids_in(cabinet.all_day) == segments

    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=900 << 10))
    cabinet.alarms.tidy()
    assert ids_in(cabinet.all_day) == segments[1:]
    assert cabinet.all_day.room.deleted == {"recording.min_free_mb": 1}
    (chain,) = audit_folder(cabinet.all_day.folder.path, {}).chains
    assert [(each.last, each.limit) for each in chain.deletions] == [(1, "recording.min_free_mb")]


def test_a_segment_that_somebody_removed_is_not_counted_on_to_free_space(make_cabinet, monkeypatch):
    cabinet = make_cabinet(min_free_mb=1)
    removed, *others = (cabinet.file_now(cabinet.all_day, kilobytes=200).id for _ in range(3))
    cabinet.all_day.folder.video(removed).unlink()
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=500 << 10))
    with pytest.raises(StoreError, match="the disk is full"):
        cabinet.alarms.tidy()
    assert ids_in(cabinet.all_day) == others


def test_a_copy_takes_no_alarms_place_but_that_of_an_older_copy(make_cabinet, monkeypatch):
    monkeypatch.setattr("edge.recording.room.LEAST_FOR_COPIES_BYTES", 500 << 10)
    cabinet = make_cabinet(max_size_mb=1)
    alarms = [cabinet.file_now(kilobytes=300).id for _ in range(3)]
    for _ in range(2):
        segment = cabinet.file_now(cabinet.all_day, kilobytes=300)
        copy = cabinet.alarms.take_over(Stored(segment, cabinet.all_day.folder.path))
        cabinet.alarms.tidy()
        assert ids_in(cabinet.alarms) == [*alarms, copy.id]


def test_the_log_of_deletions_is_bounded_and_its_older_half_is_still_read(make_cabinet, monkeypatch):
    monkeypatch.setattr("edge.recording.room.MAX_LOG_BYTES", 700)
    cabinet = make_cabinet(all_day={"max_size_mb": 1})
    segments = [cabinet.file_now(cabinet.all_day, kilobytes=600).id for _ in range(12)]
    recorded = [deletion.id for deletion in deletions_in(cabinet.all_day.folder.path)]
    assert 3 < len(recorded) <= 6
    assert recorded == segments[-1 - len(recorded) : -1]


def test_another_cameras_clip_is_neither_deleted_nor_followed(make_cabinet):
    cabinet = make_cabinet()
    cabinet.file_now()
    visitor = sealed_clip(cabinet.alarms.folder.path, 7, camera="yard")
    for _ in range(2):
        cabinet.clock.advance(40 * 86_400)
        cabinet.alarms.tidy()
    assert (list(visitor.parent.glob("*.mp4")), cabinet.alarms.chain_head()[0]) == ([visitor], 2)
