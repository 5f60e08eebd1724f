import hashlib
import re
import subprocess
import sys
from collections import Counter

from edge.seal.format import read_seal
from tests.support.videos import assert_playable


def test_200_kills_of_camera_and_receiver_lose_nothing(
    broker, listen, make_camera, make_hub, tmp_path, pytestconfig
):
    listener = listen(topic="edgewatch/door/event")
    command = [sys.executable, "-m", "tests.faults.killer", tmp_path, broker.url, "200"]
    done = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr

    rig, hub = make_camera(), make_hub()
    hub.wait_for_everything(rig, strays=True)
    assert not rig.problems
    assert not list(rig.state.glob("*.damaged"))

    clips, events = rig.clips(), rig.stored_events()
    promised = set(re.findall(r"([\w-]+)\.mp4", (tmp_path / "promised").read_text()))
    assert promised
    assert promised <= {clip.id for clip in clips}
    assert set(Counter(event["id"] for event in events).values()) == {2}
    assert any(event["interrupted"] for event in events)
    assert {event["id"] for event in listener.events()} <= {event["id"] for event in hub.events()}

    previous = None
    for sequence, clip in enumerate(clips, 1):
        seal = rig.daemon.store.folder.seal(clip.id).read_bytes()
        assert (read_seal(seal).claim.sequence, read_seal(seal).claim.previous) == (sequence, previous)
        previous = hashlib.sha256(seal).hexdigest()
        assert_playable(hub.out / "door" / f"{clip.id}.mp4")
    assert all(note["seal"] == "verified" and note["chain"] != "broken" for note in hub.clip_notes())
