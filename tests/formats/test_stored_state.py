"""What a release has stored opens whole in every later one.

Each zip is the state folder of a camera named "door", with a throwaway key, after one generated walker and
with the broker away. Never make one again: when a format changes, add another.
"""

import json
import zipfile
from pathlib import Path

import pytest

from edge.demo.scene import write_video
from tests.support.command import edgewatch
from tests.support.videos import decode


@pytest.fixture(params=sorted(Path(__file__).parent.glob("version-*.zip")), ids=lambda path: path.stem)
def stored_clip(request, state):
    with zipfile.ZipFile(request.param) as archive:
        archive.extractall(state)
    (clip,) = state.glob("clips/*.mp4")
    return clip


def test_the_daemon_carries_on_with_its_model_choices_outbox_key_and_chain(
    stored_clip, broker, make_rig, make_hub
):
    hub, rig = make_hub(), make_rig(mqtt={"broker": broker.url})
    assert rig.idle(0.3).daemon.health().ready
    assert (rig.daemon.detection.sensitivity, rig.daemon.detection.zones[0].name) == (0.6, "hall")
    old_event = rig.stored_events()[0]
    assert rig.daemon.history.thumbnail(old_event["id"]).startswith(b"\xff\xd8")

    rig.idle(3).visit()
    hub.wait_for_everything(rig)
    assert hub.events()[0] == old_event
    assert hub.clip_ids()[0] == stored_clip.stem == old_event["clips"][0]
    assert len(hub.clip_ids()) > 1
    assert not [note for note in hub.clip_notes() if note["seal"] != "verified" or note["chain"] == "broken"]
    assert not rig.problems


def test_its_seals_still_vouch_for_the_clip_and_for_a_copy(stored_clip, tmp_path):
    copy = write_video(tmp_path / "copy.mp4", [picture for _, picture in decode(stored_clip)], 10)
    for video, verdict in ((stored_clip, "authentic"), (copy, "consistent")):
        result = edgewatch("check", video, "--json", "--seal", stored_clip.with_suffix(".seal"))
        assert json.loads(result.stdout)["verdict"] == verdict
