"""Whatever a camera's keyframes and headers are like, its clips play whole, and join into one video."""

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.archive.span import moment_of
from edge.config.recording import RecordingSettings
from edge.export.join import join
from edge.recording.recorder import Recorder
from edge.seal.format import load_seal
from edge.sources.codecs.decoder import Decoder, context_for
from edge.sources.codecs.packetiser import Packetiser
from edge.sources.codecs.syntax import START_CODE, SYNTAXES
from edge.sources.relay import Relay
from edge.sources.video_file import VideoFile
from tests.support.filing import START, Cabinet, exhibits_of
from tests.support.quirks import FRAMES, GOP, QUIRKS, RATE_HZ, encoded, units_of, without
from tests.support.videos import Collector
from tests.support.waiting import StillClock

CODECS = pytest.mark.parametrize("codec", SYNTAXES)


def relayed(codec, stream, first=0):
    """Joined at packet `first`, with the parameter sets known from the session, as over RTSP."""
    sink, syntax = Collector(), SYNTAXES[codec]
    relay = Relay(context_for(codec), sink, StillClock(), 500)
    relay.take(av.Packet(b"".join(START_CODE + unit for unit in syntax.sets_in(stream[0][0]))), 0)
    for data, time_s in stream[first:]:
        relay.take(av.Packet(data), 1000 + time_s)
    relay.finish()
    return sink


def recorded(cabinet, packets, segment_s=2):
    """One event, from the first packet to the last. Returns its clips."""
    clips = []
    settings = RecordingSettings(segment_s=segment_s)
    recorder = Recorder(settings, cabinet.ids, cabinet.clock, lambda s: clips.append(cabinet.alarms.save(s)))
    recorder.begin("event", 1000, 997)
    assert all(map(recorder.add_packet, packets))
    recorder.close()
    return [cabinet.alarms.folder.video(clip.id) for clip in clips]


def luma_of(frame):
    return frame.to_ndarray(format="gray").astype(int)


def shown_in(video):
    with VideoFile(video) as file:
        frames = [luma_of(decoded.frame) for decoded in file.decoded()]
        assert not file.damage and file.frame_count == len(frames)
    return frames


@pytest.fixture
def cabinet(state, cleanup):
    cleanup.callback((cabinet := Cabinet(state)).close)
    return cabinet


@CODECS
@pytest.mark.parametrize("quirk", QUIRKS)
def test_joined_late_every_clip_plays_whole_and_the_export_has_each_frame_once(
    codec, quirk, cabinet, tmp_path
):
    stream, decoder = QUIRKS[quirk](codec), Decoder(codec)
    packets = [*(av.Packet(data) for data, _ in stream), None]
    truth = [luma_of(frame) for packet in packets for frame in decoder.decode(packet)]
    tolerance = 4 if "refresh" in quirk and codec == "hevc" else 0  # x265 renews the view only roughly

    def assert_shows(frames, first):
        assert max(np.abs(frame - truth[first + n]).mean() for n, frame in enumerate(frames)) <= tolerance

    sink = relayed(codec, stream, first=3)
    first = FRAMES - len(sink.frames)
    assert first <= (60 if "between" in quirk else 3 * GOP) and not sink.troubles
    assert [frame.time_s for frame in sink.frames] == pytest.approx(1000 + np.arange(first, FRAMES) / RATE_HZ)

    clips, shown = recorded(cabinet, sink.packets), []
    assert len(clips) > 1
    for clip in clips:
        claim, frames = load_seal(clip.with_suffix(".seal")).claim, shown_in(clip)
        start = round(RATE_HZ * (moment_of(claim.start_time) - moment_of(START)).total_seconds())
        assert_shows(frames, start)
        assert claim.duration_s == pytest.approx(len(frames) / RATE_HZ)
        shown += range(start, start + len(frames))
    assert set(shown) == set(range(first, FRAMES))

    (video,) = {place.video for place in join(exhibits_of(clips), tmp_path)}
    frames = shown_in(video)
    assert len(frames) == FRAMES - first
    assert_shows(frames, first)


@CODECS
def test_parameter_sets_go_after_the_delimiter(codec):
    syntax = SYNTAXES[codec]
    keyframes = [p for p in relayed(codec, QUIRKS["headers only once"](codec)).packets if p.keyframe]
    assert len(keyframes) == FRAMES / GOP
    for keyframe in keyframes:
        kinds = [syntax.kind(unit) for unit in units_of(keyframe.data)]
        assert kinds[: 1 + len(syntax.parameter_sets)] == [syntax.delimiter, *syntax.parameter_sets]


def test_i_frames_with_neither_headers_nor_a_note_are_keyframes_when_one_is_overdue():
    stream = without([6, 7, 8], "h264", QUIRKS["open GOP"]("h264"), from_number=1)
    keyframes_s = [packet.time_s for packet in relayed("h264", stream, first=3).packets if packet.keyframe]
    assert keyframes_s == pytest.approx([1001.2, 1004.8, 1008.4])


def test_a_keyframe_has_every_picture_parameter_set_that_is_in_force():
    stream, second = list(encoded("h264")), bytes([0x68, 0b0101_0000, 0x80])  # its id is 1
    stream[5] = START_CODE + second + stream[5][0], stream[5][1]
    packets = relayed("h264", stream).packets
    assert second not in units_of(packets[0].data)
    assert [unit[0] for unit in units_of(packets[GOP].data)].count(0x68) == 2


@pytest.mark.parametrize(
    ("quirk", "tag"), [("plain", "hvc1"), ("open GOP", "hvc1"), ("updated headers", "hev1")]
)
def test_h265_is_tagged_for_apples_players_unless_its_parameter_sets_change(quirk, tag, cabinet):
    clip = recorded(cabinet, relayed("hevc", QUIRKS[quirk]("hevc")).packets)[0]
    with av.open(str(clip)) as container:
        assert container.streams.video[0].codec_context.codec_tag == tag


def test_after_a_gap_a_clip_with_a_lead_in_begins_a_new_video(cabinet, tmp_path):
    clips = recorded(cabinet, relayed("h264", QUIRKS["intra refresh"]("h264"), first=3).packets)
    places = join(exhibits_of([clips[0], clips[3]]), tmp_path)
    assert [place.video.name for place in places] == ["video.mp4", "video-2.mp4"]
    assert np.array_equal(shown_in(places[1].video), shown_in(clips[3]))


def test_a_stream_may_have_two_sequence_parameter_sets():
    (data, time_s), *rest = encoded("h264")
    second = units_of(encoded("h264", "sps-id=1")[0][0])[1]
    delimiter, first, *others = units_of(data)
    data = START_CODE.join([b"", delimiter, first, second, *others])
    sink = relayed("h264", [(data, time_s), *rest])
    assert {first, second} <= set(units_of(sink.packets[0].data))
    assert len(sink.frames) == FRAMES


@CODECS
def test_a_damaged_first_keyframe_does_not_decide_the_format(codec):
    (data, time_s), *rest = encoded(codec)
    spoilt = data[: -len(SYNTAXES[codec].split(data)[1]) + 2] + b"\0\0\3\0\xff"
    assert relayed(codec, [(spoilt, time_s), *rest]).packets[-1].format.size_px == (192, 128)


PIECES = [START_CODE, b"\0", b"\3", b"\6", b"\xff", b"\x80", *(bytes([c]) for c in b"ghea@BDN&\2")]


@CODECS
@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=30).map(b"".join), max_size=8))
def test_no_bytes_upset_the_packetiser(codec, junk):
    packetiser = Packetiser(codec)
    assert packetiser.packet(encoded(codec)[0][0], 0.0).keyframe
    for number, data in enumerate(junk, 1):
        packet = packetiser.packet(data, number)
        assert packet is None or packet.data.endswith(SYNTAXES[codec].split(data)[1])
