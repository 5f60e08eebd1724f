"""Every kind of file gives the same small frames, and packets that make a playable clip."""

import struct

import av
import cv2
import numpy as np
import pytest

from edge.core.errors import InputError
from edge.recording.mp4 import write_mp4
from edge.sources.video_file import VideoFile
from tests.support.rig import walker_pictures
from tests.support.videos import assert_playable, decode, encode, played

B_FRAMES = {"bf": "3", "b_strategy": "0"}
KINDS = {
    "plain.mp4": {},
    "b-frames.mp4": B_FRAMES,
    "b-frames.mkv": B_FRAMES,
    "b-frames.avi": B_FRAMES,
    "b-frames.h264": B_FRAMES,
    "plain.h264": {},
    "plain.ts": {},
    "hevc.mp4": {"codec": "libx265"},
    "bare.hevc": {"codec": "libx265"},
    "full-range.mp4": {"pixels": "yuvj420p"},
    "ten-bit.mkv": {"pixels": "yuv420p10le"},
    "mjpeg.avi": {"codec": "mjpeg", "pixels": "yuvj422p", "qmax": "3"},
    "mpeg4.avi": {"codec": "mpeg4", "bf": "2", "qmax": "3"},
    "raw.avi": {"codec": "rawvideo", "pixels": "yuyv422"},
    "grey.mkv": {"codec": "ffv1", "pixels": "gray"},
}


def grey(picture):
    return cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)


def assert_alike(seen, pictures):
    """In number, in order and in tone."""
    assert len(seen) == len(pictures)
    for luma, picture in zip(seen, pictures, strict=True):
        difference = cv2.absdiff(luma, grey(picture))
        assert difference.mean() < 4.5
        assert (difference > 40).mean() < 0.003


@pytest.mark.parametrize("name", KINDS)
def test_scan_and_run_see_the_same_frames_and_the_clip_shows_them(tmp_path, name):
    pictures = walker_pictures()
    path = encode(tmp_path / name, pictures, **KINDS[name])
    with VideoFile(path) as video:
        scanned = list(video.frames(None))
    live = played(path)
    write_mp4(tmp_path / "clip.mp4", live.packets)
    clip = assert_playable(tmp_path / "clip.mp4")

    assert not live.troubles
    for frames in (scanned, live.frames):
        assert_alike([frame.y for frame in frames], pictures)
        assert np.diff([frame.time_s for frame in frames]) == pytest.approx(0.1, abs=0.002)
    assert_alike([grey(picture) for _, picture in clip], pictures)
    assert [time_s for time_s, _ in clip] == pytest.approx(np.arange(len(pictures)) / 10, abs=0.002)


@pytest.mark.parametrize("name", ["b-frames.mp4", "hevc.mp4"])
def test_h264_and_h265_are_not_encoded_again(tmp_path, name):
    path = encode(tmp_path / name, walker_pictures(), **KINDS[name])
    write_mp4(tmp_path / "clip.mp4", played(path).packets)
    for (_, before), (_, after) in zip(decode(path), decode(tmp_path / "clip.mp4"), strict=True):
        assert np.array_equal(before, after)


def test_a_clip_can_start_at_any_keyframe_and_has_the_streams_own_header(tmp_path):
    path = encode(tmp_path / "in.mp4", walker_pictures(), preset="ultrafast")
    write_mp4(tmp_path / "clip.mp4", played(path).packets[10:])
    assert len(assert_playable(tmp_path / "clip.mp4")) == 20
    with av.open(str(path)) as source, av.open(str(tmp_path / "clip.mp4")) as clip:
        assert (
            clip.streams.video[0].codec_context.extradata == source.streams.video[0].codec_context.extradata
        )


def test_an_open_gop_loses_only_its_leading_frames(tmp_path):
    options = {"x265-params": "log-level=none:keyint=10:pools=none:open-gop=1:bframes=3:b-adapt=0"}
    packets = played(encode(tmp_path / "in.mp4", walker_pictures(), "libx265", **options)).packets
    second_keyframe = [index for index, packet in enumerate(packets) if packet.keyframe][1]
    write_mp4(tmp_path / "clip.mp4", packets[second_keyframe:])
    assert len(assert_playable(tmp_path / "clip.mp4")) == 20


def test_a_variable_frame_rate_is_kept(tmp_path):
    times_s = np.cumsum([0, *np.random.default_rng(0).choice([0.04, 0.1, 0.5], 29)]).tolist()
    path = encode(tmp_path / "in.mkv", walker_pictures(), times_s=times_s)
    write_mp4(tmp_path / "clip.mp4", played(path).packets)
    assert [time_s for time_s, _ in decode(tmp_path / "clip.mp4")] == pytest.approx(times_s, abs=0.002)
    with VideoFile(path) as video:
        assert [frame.time_s for frame in video.frames(None)] == pytest.approx(times_s, abs=0.002)


def test_odd_sizes_are_analysed_and_recorded(tmp_path):
    pictures = [np.ascontiguousarray(picture[:117, :157]) for picture in walker_pictures()]
    live = played(encode(tmp_path / "in.avi", pictures, "mjpeg", "yuvj444p"))
    write_mp4(tmp_path / "clip.mp4", live.packets)
    assert live.frames[0].y.shape == (116, 156)
    assert live.frames[0].u.shape == (58, 78)
    assert assert_playable(tmp_path / "clip.mp4")[0][1].shape == (116, 156, 3)


def test_a_rotated_file_is_analysed_upright_and_its_clip_plays_upright(tmp_path):
    path = encode(tmp_path / "in.mp4", walker_pictures())
    data = bytearray(path.read_bytes())
    quarter_clockwise = struct.pack(
        ">9i", 0, 1 << 16, 0, -1 << 16, 0, 0, 0, 0, 1 << 30
    )  # as a phone writes it
    at = data.index(b"tkhd") + 44
    data[at : at + 36] = quarter_clockwise
    path.write_bytes(data)
    upright = [cv2.rotate(picture, cv2.ROTATE_90_CLOCKWISE) for picture in walker_pictures()]

    live = played(path)
    written = write_mp4(tmp_path / "clip.mp4", live.packets)
    assert_alike([frame.y for frame in live.frames], upright)
    assert (written.width, written.height) == (120, 160)
    with VideoFile(tmp_path / "clip.mp4") as clip:
        assert_alike([frame.y for frame in clip.frames(None)], upright)


@pytest.mark.parametrize(
    ("name", "options"),
    [("in.mp4", {}), ("in.mkv", {}), ("in.avi", {"codec": "mjpeg", "pixels": "yuvj420p"})],
)
def test_a_truncated_file_is_refused(tmp_path, name, options):
    path = encode(tmp_path / name, walker_pictures() * 2, **options)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match="truncated"):
        VideoFile(path)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("empty.mp4", b"", "empty"),
        ("notes.txt", b"FFmpeg would show this as a film.\n" * 200, "not a video"),
        ("list.m3u8", b"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nother.ts\n", "not a video"),
        ("noise.mp4", np.random.default_rng(0).bytes(5000), "not a video"),
    ],
    ids=["empty", "text", "playlist", "noise"],
)
def test_what_is_no_video_is_refused(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause):
        VideoFile(tmp_path / name)


def test_a_file_name_is_never_taken_for_a_protocol(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    encode(tmp_path / "in.mp4", walker_pictures()).rename("concat:12:30.mp4")
    assert len(played("concat:12:30.mp4").frames) == 30
