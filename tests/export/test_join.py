"""The joined video has every frame of its clips, once, and none is encoded again."""

import itertools
import tempfile
from dataclasses import replace
from pathlib import Path

import av
import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from edge.archive.search import search
from edge.core.errors import InputError
from edge.export.incident import incident_of
from edge.export.join import join
from edge.forensics.audit.joined import fault_in
from edge.recording.mp4 import write_mp4
from edge.sources.demuxing.demuxer import Demuxer
from edge.sources.opening.file import inspect_file
from tests.support.filing import Cabinet, stream
from tests.support.videos import assert_playable, decode

KINDS = {"plain": {}, "b-frames": {"bf": "3", "b_strategy": "0"}, "h265": {"codec": "libx265"}}


def joined(folder, *cuts):
    """`cuts` are the packets of each clip, and how much later than the stream's own time it was filmed."""
    cabinet = Cabinet(folder / "state")
    for cut, later_s in cuts:
        cabinet.file(cut, events=["event"], later_s=later_s)
    found = search("event", [cabinet.alarms.place])
    cabinet.close()
    places = join(incident_of(found).exhibits, folder)
    videos = list(dict.fromkeys(place.video for place in places))
    assert not fault_in(videos, {place.exhibit.video: place.exhibit.claim for place in places})
    return places


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=8, phases=[Phase.explicit, Phase.generate])
@example([(0, 2), (0, 3)])  # cut between a P-frame and the B-frames before it
@given(st.lists(st.tuples(st.integers(0, 5), st.integers(1, 35)), min_size=1, max_size=4))
def test_clips_that_overlap_abut_or_lie_apart_give_each_frame_once(kind, cuts):
    packets = stream(**KINDS[kind])
    ranges = [range(10 * gop, min(10 * gop + count, len(packets))) for gop, count in sorted(cuts)]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_mp4(folder / "whole.mp4", packets)
        whole = {round(10 * time_s): picture for time_s, picture in decode(folder / "whole.mp4")}
        joined(folder, *(([packets[i] for i in cut], 0) for cut in ranges))
        frames = assert_playable(folder / "video.mp4")
    wanted = sorted({round(10 * packets[i].time_s) for cut in ranges for i in cut})
    assert len(frames) == len(wanted)
    assert all(np.array_equal(picture, whole[i]) for (_, picture), i in zip(frames, wanted, strict=True))
    assert min(np.diff([time_s for time_s, _ in frames]), default=1) > 0


def test_the_same_picture_at_another_time_is_no_repeat_and_the_gap_is_closed(tmp_path):
    places = joined(tmp_path, (stream()[:20], 0), (stream()[:20], 3600))
    assert [place.position_s for place in places] == [0, 2]
    assert [time_s for time_s, _ in decode(tmp_path / "video.mp4")] == pytest.approx(np.arange(40) / 10)


def test_each_format_gets_a_video_of_its_own_and_keeps_its_rotation(tmp_path):
    turned = [replace(p, format=replace(p.format, rotation_degrees=90)) for p in stream()[:10]]
    places = joined(tmp_path, (stream()[:10], 0), (stream((320, 240))[:10], 1), (turned, 2))
    facts = [inspect_file(place.video) for place in places]
    assert [place.video.name for place in places] == ["video.mp4", "video-2.mp4", "video-3.mp4"]
    assert [(fact.width, fact.rotation_degrees) for fact in facts] == [(160, 0), (320, 0), (160, 90)]


def test_a_read_error_part_way_is_refused_and_gives_no_short_video(tmp_path, monkeypatch):
    def broken_off(demuxer, real=Demuxer._packets):
        yield from itertools.islice(real(demuxer), 5)
        demuxer.error = av.FFmpegError(5, "Input/output error")

    packets = stream()[:20]
    monkeypatch.setattr(Demuxer, "_packets", broken_off)
    with pytest.raises(InputError, match="cannot be joined: Input/output error"):
        joined(tmp_path, (packets, 0))
