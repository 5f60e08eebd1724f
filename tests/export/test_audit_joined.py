"""`audit` holds an export's joined video against the signed clips."""

import json
import shutil
import struct
from dataclasses import replace

import av
import pytest

from edge.archive.search import search
from edge.export.bundle import bundle
from edge.export.incident import incident_of
from edge.export.join import join
from edge.forensics.audit.folder import audit_folder
from edge.forensics.audit.joined import fault_in
from edge.recording.mp4 import write_mp4
from tests.export.test_export import unpacked
from tests.sources.test_keyframes import recorded, relayed
from tests.support.chains import OTHER_KEY, sealed_clip
from tests.support.command import edgewatch
from tests.support.filing import Cabinet, exhibits_of, stream
from tests.support.quirks import QUIRKS


def packets(*size):
    return stream(*size, crf="30")


def exported(folder, *cuts):
    cabinet = Cabinet(folder / "state")
    for cut in cuts:
        cabinet.file(cut, events=["alarm"])
    incident = incident_of(search("alarm", [cabinet.alarms.place]))
    cabinet.close()
    (folder / "out.zip").write_bytes(b"".join(bundle(incident, folder)))
    return unpacked(folder / "out.zip")


@pytest.fixture(scope="module")
def untouched(tmp_path_factory):
    """Four seconds in two clips that overlap, and then one of another size."""
    cuts = packets()[:25], packets()[20:40], packets((320, 240))[40:50]
    return exported(tmp_path_factory.mktemp("export"), *cuts)


@pytest.fixture
def folder(untouched, tmp_path):
    return shutil.copytree(untouched, tmp_path / "export")


def rewritten(change):
    """The pictures follow each other at the usual rate, so only their content gives the change away."""
    return lambda video: write_mp4(
        video, [replace(packet, time_s=n / 10) for n, packet in enumerate(change(packets()[:40]))]
    )


def changed(**changes):
    def change(packet):
        return replace(packet, **{name: new(packet) for name, new in changes.items()})

    return lambda video: write_mp4(video, list(map(change, packets()[:40])))


def patched(box, offset, *numbers):
    def patch(video):
        data = bytearray(video.read_bytes())
        struct.pack_into(f">{len(numbers)}i", data, data.index(box) + 4 + offset, *numbers)
        video.write_bytes(data)

    return patch


def with_second_track(video):
    source = video.rename(video.with_name(".source.mp4"))
    with av.open(str(source)) as old, av.open(str(video), "w", options={"movflags": "+faststart"}) as new:
        template = old.streams.video[0]
        add = getattr(new, "add_stream_from_template", None) or (lambda it: new.add_stream(template=it))
        tracks = add(template), add(template)
        for packet in (packet for packet in old.demux() if packet.size):
            packet.stream = tracks[packet.pts > 0]
            new.mux(packet)


TURN_NOTE = b"\0\0\1\x06\x2f\x03\x08\x00\x03\x80"  # H.264's "display orientation"
CHANGES = {
    "start dropped": (rewritten(lambda all: all[10:]), "at 0:00:00.00, where"),
    "end dropped": (rewritten(lambda all: all[:35]), "at 1.50 s"),
    "cut": (rewritten(lambda all: all[:15] + all[20:]), "at 0:00:01.50, where"),
    "reordered": (rewritten(lambda all: all[:10] + all[20:] + all[10:20]), "at 0:00:01.00, where"),
    "re-encoded": (rewritten(lambda _: stream(crf="18")[:40]), "encoded again"),
    "extended": (rewritten(lambda _: packets()[:50]), "at 0:00:04.00, where"),
    "retimed": (changed(time_s=lambda p: p.time_s + (p.time_s > 2.95)), "1.000 s late"),
    "turned": (changed(format=lambda p: replace(p.format, rotation_degrees=180)), "turned"),
    "turned by a note": (changed(data=lambda p: TURN_NOTE + p.data), "turned"),
    "mirrored": (patched(b"tkhd", 40, -1 << 16), "turned"),
    "mirrored as a whole": (patched(b"mvhd", 36, -1 << 16), "turned"),
    "start hidden": (patched(b"elst", 8, 3500, 45_000), "edit list hides"),
    "end hidden": (patched(b"elst", 8, 3500), "at 0:00:03.50, where"),
    "played faster": (patched(b"elst", 16, 2 << 16), "its header"),
    "second track": (with_second_track, "2 tracks"),
    "truncated": (lambda video: video.write_bytes(video.read_bytes()[:-500]), ""),
    "emptied": (lambda video: video.write_bytes(b""), "damaged"),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_changed_video_is_a_finding_that_says_where(folder, name):
    change, words = CHANGES[name]
    change(folder / "video.mp4")
    result = audit_folder(folder, {})
    (finding,) = result.findings
    assert (finding.kind, finding.file, result.joined) == ("altered", "video.mp4", [])
    assert words in finding.text


def test_the_command_verifies_every_video_and_misses_the_last(folder):
    result = edgewatch("audit", ".", "--key", "camera.pub", cwd=folder)
    assert (result.returncode, result.stdout.count("Verified against the sealed clips")) == (0, 2)
    (folder / "video-2.mp4").unlink()
    result = edgewatch("audit", folder, "--json")
    told = json.loads(result.stdout)
    assert (result.returncode, told["joined"], told["unchecked"]) == (1, [], [])
    assert "it ends at 0:00:03.90" in told["findings"][0]["text"]


def test_a_video_more_is_a_finding(folder):
    shutil.copy(folder / "video.mp4", folder / "video-3.mp4")
    assert [finding.file for finding in audit_folder(folder, {}).findings] == ["video-3.mp4"]


def test_a_clip_that_was_changed_or_has_another_key_vouches_for_nothing(folder):
    with max(folder.glob("clips/*.mp4")).open("ab") as clip:
        clip.write(b"\0")
    assert audit_folder(folder, {}).findings[-1].file == "video-2.mp4"
    sealed_clip(folder / "clips", 1, key=OTHER_KEY, camera="yard")
    assert audit_folder(folder, {}).findings[-1].kind == "other_key"


@pytest.mark.parametrize("codec", ["h264", "hevc"])
@pytest.mark.parametrize("quirk", ["updated headers", "open GOP", "intra refresh, unmarked"])
def test_no_habit_of_a_camera_is_taken_for_a_change(codec, quirk, state, tmp_path):
    cabinet = Cabinet(state)
    exhibits = exhibits_of(recorded(cabinet, relayed(codec, QUIRKS[quirk](codec), first=3).packets))
    cabinet.close()
    for chosen in (exhibits, exhibits[::2]):
        videos = list(dict.fromkeys(place.video for place in join(chosen, tmp_path)))
        assert not fault_in(videos, {exhibit.video: exhibit.claim for exhibit in chosen})
