"""A stored all-day recording opens whole in every later release.

all-day-1.zip has the index, one segment and a throwaway key of a camera named "door". Never make it again.
"""

import hashlib
import zipfile
from pathlib import Path

from edge.seal.format import load_seal
from tests.support.videos import assert_playable


def test_the_daemon_keeps_its_segment_and_carries_on_with_its_chain(state, make_rig):
    with zipfile.ZipFile(Path(__file__).with_name("all-day-1.zip")) as archive:
        archive.extractall(state)
    (old,) = state.glob("clips/all-day/*.seal")
    rig = make_rig(simple_detector=True, recording={"all_day": {"enabled": True}})
    assert [segment.id for segment in rig.daemon.all_day.store.catalogue.latest(9)] == [old.stem]
    rig.idle(1).stop()
    (new,) = set(old.parent.glob("*.seal")) - {old}
    claim = load_seal(new).claim
    assert (claim.chain, claim.sequence) == ("all-day", 2)
    assert claim.previous == hashlib.sha256(old.read_bytes()).hexdigest()
    assert len(assert_playable(old.with_suffix(".mp4"))) == 15
    assert not rig.problems
