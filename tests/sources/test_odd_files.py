"""Files as recorders and cheap cameras write them, and as cards spoil them."""

import contextlib
import struct

import av
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.core.errors import InputError
from edge.sources.codecs.syntax import SYNTAXES
from edge.sources.demuxing.card import Card
from edge.sources.timing.recorded import rate_of, true_times
from edge.sources.video_file import VideoFile
from tests.support.command import edgewatch
from tests.support.rig import walker_pictures
from tests.support.videos import encode, packets_in, played, spoil

EVEN_S = np.arange(30) / 10
B_FRAMES = {"bf": "3", "b_strategy": "0", "mbtree": "0"}  # or x264's output varies from run to run


def read(path):
    with VideoFile(path) as video:
        return [decoded.time_s for decoded in video.decoded()], video.damage


def assert_whole_and_even(path, times_s=EVEN_S):
    scanned_s, damage = read(path)
    live = played(path)
    assert (damage, live.troubles) == ([], [])
    assert scanned_s == pytest.approx(times_s, abs=0.002)
    assert [frame.time_s - live.frames[0].time_s for frame in live.frames] == pytest.approx(
        times_s, abs=0.002
    )


def units_of_frames(folder, suffix="h264", codec="libx264"):
    bare = encode(folder / f"bare.{suffix}", walker_pictures(), codec)
    frames = [bytes(packet).split(b"\0\0\1")[1:] for packet in packets_in(bare)]
    return [[b"\0\0\0\1" + unit.rstrip(b"\0") for unit in units] for units in frames]


def card(frames, head=b"HXVS", first_ms=1000):
    def record(tag, data, number):
        return tag + struct.pack("<III", len(data), (first_ms + 100 * number) % 2**32, 1) + data

    records = [
        b"".join(record(b"HXVF", unit, number) for unit in units) + record(b"HXAF", b"\0\0\1e" * 9, number)
        for number, units in enumerate(frames)
    ]
    return [head + struct.pack("<III", 160, 120, 0), *records, record(b"HXFI", bytes(99), 0)]


def avi(chunks):
    def chunk(tag, data):
        return tag + struct.pack("<I", len(data)) + data + bytes(len(data) % 2)

    stream = chunk(b"strh", b"vidsH264" + struct.pack("<7I20x", 0, 0, 0, 1, 10, 0, len(chunks)))
    stream += chunk(b"strf", struct.pack("<IiiHH4s20x", 40, 160, 120, 1, 24, b"H264"))
    header = chunk(b"avih", struct.pack("<I12xI4xI28x", 100_000, len(chunks), 1))
    header += chunk(b"LIST", b"strl" + stream)
    body = b"".join(chunk(b"00dc", data) for data in chunks)
    return chunk(b"RIFF", b"AVI " + chunk(b"LIST", b"hdrl" + header) + chunk(b"LIST", b"movi" + body))


def restamped(source, path, offset_s):
    options = {"output_ts_offset": str(offset_s), "avoid_negative_ts": "disabled"}
    options |= {"mpegts_copyts": "1"} if path.suffix == ".ts" else {}
    with av.open(str(source)) as original, av.open(str(path), "w", container_options=options) as output:
        template = original.streams.video[0]
        if hasattr(output, "add_stream_from_template"):
            stream = output.add_stream_from_template(template, opaque=True)
        else:
            stream = output.add_stream(template=template)
        for packet in (packet for packet in original.demux(video=0) if packet.size):
            packet.stream = stream
            output.mux(packet)
    return path


@pytest.mark.parametrize("options", [{}, B_FRAMES], ids=["plain", "b-frames"])
def test_a_program_stream_stamps_few_of_its_frames(tmp_path, options):
    assert_whole_and_even(encode(tmp_path / "export.vob", walker_pictures(), **options))


@pytest.mark.parametrize("options", [{}, B_FRAMES], ids=["plain", "b-frames"])
@pytest.mark.parametrize(("name", "offset_s"), [("wraps.ts", 2**33 / 90_000 - 1.55), ("negative.mkv", -2)])
def test_stamps_wrap_or_begin_below_zero(tmp_path, name, offset_s, options):
    original = encode(tmp_path / "in.mp4", walker_pictures(), **options)
    assert_whole_and_even(restamped(original, tmp_path / name, offset_s))


def test_two_recordings_joined_follow_each_other(tmp_path):
    original = encode(tmp_path / "in.mp4", walker_pictures())
    parts = [restamped(original, tmp_path / "part.ts", offset_s).read_bytes() for offset_s in (5000, 1)]
    (tmp_path / "joined.ts").write_bytes(b"".join(parts))
    assert read(tmp_path / "joined.ts")[0] == pytest.approx(np.arange(60) / 10, abs=0.002)


def test_headers_in_chunks_of_their_own_take_no_time_and_dropped_frames_do(tmp_path):
    frames = units_of_frames(tmp_path)
    chunks = [unit for units in (*frames[:20], [b""] * 15, *frames[20:], [b""] * 15) for unit in units]
    (tmp_path / "export.avi").write_bytes(avi(chunks))
    assert_whole_and_even(tmp_path / "export.avi", EVEN_S + 1.5 * (EVEN_S >= 2))


@pytest.mark.parametrize(
    ("head", "suffix", "codec", "first_ms"),
    [(b"HXVS", "h264", "libx264", 1000), (b"HXVT", "hevc", "libx265", 2**32 - 1500)],
)
def test_a_cheap_cameras_card(tmp_path, head, suffix, codec, first_ms):
    (tmp_path / "card.264").write_bytes(
        b"".join(card(units_of_frames(tmp_path, suffix, codec), head, first_ms))
    )
    assert_whole_and_even(tmp_path / "card.264")


def test_a_card_with_a_blank_sector_and_no_end(tmp_path):
    pieces = card(units_of_frames(tmp_path))
    pieces[1 + 13] = bytes(512)
    (tmp_path / "card.264").write_bytes(b"".join(pieces[:-2]) + pieces[-2][:20])
    times_s, (middle, end) = read(tmp_path / "card.264")
    assert times_s == pytest.approx(np.delete(EVEN_S, [13, 29]))
    assert 1.2 <= middle.start_s <= 1.4
    assert (middle.end_s, end.start_s) == pytest.approx((2.0, 2.8))


def test_a_gif(tmp_path):
    assert_whole_and_even(encode(tmp_path / "shared.gif", walker_pictures(), "gif", "rgb8"))


@pytest.mark.parametrize(
    ("name", "options", "mended_s"),
    [
        ("h264.mp4", {}, 2.0),
        ("b-frames.mkv", B_FRAMES, 2.0),
        ("hevc.mp4", {"codec": "libx265"}, 2.0),
        ("mjpeg.avi", {"codec": "mjpeg", "pixels": "yuvj420p"}, 1.1),
    ],
)
def test_a_damaged_slice_is_passed_over_and_its_place_known(tmp_path, name, options, mended_s):
    path = spoil(encode(tmp_path / name, walker_pictures(), **options), 10)
    times_s, (damage,) = read(path)
    assert times_s[-10:] == pytest.approx(EVEN_S[-10:], abs=0.002)
    assert 0.5 <= damage.start_s <= 1.001
    assert damage.end_s == pytest.approx(mended_s, abs=0.002)
    with VideoFile(path) as video:
        assert not any(0.99 < frame.time_s < mended_s - 0.01 for frame in video.frames(None))


def test_frames_that_a_matroska_file_has_lost_are_missed(tmp_path):
    place = packets_in(path := encode(tmp_path / "in.mkv", walker_pictures()))[5].pos
    with path.open("r+b") as file:
        file.seek(place - 3)
        file.write(bytes(8))
    times_s, (damage,) = read(path)
    assert times_s[-1] == pytest.approx(2.9)
    assert damage.start_s <= 0.5 < times_s[5] <= damage.end_s


def test_scan_names_the_place_of_damage(tmp_path):
    result = edgewatch("scan", spoil(encode(tmp_path / "in.mp4", walker_pictures()), 10), "--json")
    assert result.returncode == 0
    assert "skipped damage from 1.0 s to 2.0 s" in result.stderr


@pytest.mark.parametrize(
    "text",
    [
        "#EXTM3U\n#EXT-X-TARGETDURATION:3\n#EXTINF:3,\nother.ts\n#EXT-X-ENDLIST\n",
        "ffconcat version 1.0\nfile other.ts\n",
    ],
)
def test_a_playlist_is_refused_though_it_names_a_sound_video(tmp_path, text):
    encode(tmp_path / "other.ts", walker_pictures())
    for name in ("list.m3u8", "list.mp4"):
        (tmp_path / name).write_text(text)
        with pytest.raises(InputError, match="playlist"):
            VideoFile(tmp_path / name)


@settings(max_examples=60)
@given(
    st.lists(
        st.sampled_from([b"HXVF", b"HXAF", b"HXFI", bytes(4), b"\5\0\0\0", b"\xff" * 4])
        | st.binary(max_size=9)
    )
)
def test_no_bytes_upset_the_card_reader(tmp_path_factory, pieces):
    (path := tmp_path_factory.getbasetemp() / "fuzzed.264").write_bytes(
        b"HXVS" + bytes(12) + b"".join(pieces)
    )
    with contextlib.closing(Card(path)) as reader:
        assert len(b"".join(iter(lambda: reader.read(3), b""))) <= path.stat().st_size


@given(st.lists(st.sampled_from([b"\0\0\0\1", b"\0", b"g", b"e", b"@", b"\xff"])), st.booleans())
def test_no_bytes_upset_the_search_for_a_picture(pieces, has_lengths):
    picture = b"\0\0\0\1e"
    assert not SYNTAXES["h264"].lacks_picture(picture + b"".join(pieces), has_lengths)
    assert SYNTAXES["hevc"].lacks_picture(b"".join(pieces), has_lengths) in (True, False)


def times_from(stamps_s, rate_hz):
    return [time_s for _, time_s in true_times(enumerate(stamps_s), rate_hz)]


@given(st.lists(st.none() | st.integers(-(2**33), 2**33).map(lambda ticks: ticks / 90_000), min_size=1))
def test_whatever_the_stamps_every_frame_has_a_time_and_time_rises(stamps_s):
    times_s = times_from(stamps_s, rate_of(stamps_s) or 25)
    assert (len(times_s), times_s[0]) == (len(stamps_s), pytest.approx(0, abs=1e-6))
    assert (np.diff(times_s) > 0).all()


@given(
    rate_hz=st.sampled_from([2, 10, 25, 60]),
    first_s=st.integers(-(10**5), 10**5),
    stamped_every=st.integers(1, 20),
    steps_back=st.tuples(st.integers(1, 199), st.integers(21, 10**5)),
)
def test_an_even_recording_gets_even_times_through_sparse_stamps_and_a_wrap(
    rate_hz, first_s, stamped_every, steps_back
):
    at, by_s = steps_back
    stamps_s = [
        None if n % stamped_every else first_s + n / rate_hz - 99 * by_s * (n >= at) for n in range(200)
    ]
    assert times_from(stamps_s, rate_of(stamps_s)) == pytest.approx(np.arange(200) / rate_hz, abs=1e-4)


@given(st.integers(1, 28), st.sampled_from([-500.0, 500.0]))
def test_one_stamp_astray_moves_no_frame(number, by_s):
    assert times_from(EVEN_S + by_s * (np.arange(30) == number), 10) == pytest.approx(EVEN_S)
