import itertools
import time

import numpy as np
import pytest

from edge.alarms.pipeline import Pipeline
from edge.seal.format import load_seal
from edge.seal.samples import unpack
from edge.sources.decoding.stirring import SizeTest
from edge.sources.opening.file import open_demuxer
from edge.sources.relay import Relay
from edge.sources.timing.recorded import timed_packets
from tests.support.late_visit import RATE_HZ, late_visit
from tests.support.rig import Rig
from tests.support.videos import decode
from tests.support.waiting import until


@pytest.fixture
def network_camera(tmp_path):
    """Makes a rig, and a function that plays it the next seconds of a late visit."""
    rigs = []
    with open_demuxer(late_visit(tmp_path / "visit.mp4", seconds=40)) as demuxer:

        def make(**groups):
            rigs.append(rig := Rig(tmp_path / "state", **groups))
            relay = Relay(demuxer.stream, rig.camera.sink, rig.clock, 500)
            packets, origin_s = timed_packets(demuxer, RATE_HZ, True), rig.clock.now_s()

            def play(seconds, until_dozing=False):
                """Stops early at the first sign of dozing, if asked to."""
                for packet, time_s in itertools.islice(packets, round(seconds * RATE_HZ)):
                    rig.clock.advance(max(origin_s + time_s - rig.clock.now_s(), 0))
                    relay.take(packet, origin_s + time_s)
                    until(lambda: not rig.daemon.analyser._frames)
                    if until_dozing and rig.daemon.health().dozing:
                        return

            play.cut_off = relay.finish
            return rig, play

        yield make
    for rig in rigs:
        rig.stop()


def test_an_alarm_after_dozing_has_its_whole_pre_roll_in_the_seal(network_camera):
    rig, play = network_camera()
    play(28, until_dozing=True)
    assert rig.daemon.health().dozing
    play(40)
    rig.stop()
    clip = Rig(rig.state)
    try:
        first = clip.clips()[0]
        seal = load_seal(clip.daemon.store.folder.seal(first.id))
        assert [event["phase"] for event in clip.stored_events()] == ["start", "end"]
    finally:
        clip.stop()
    times_s = [sample.time_s for sample in unpack(seal.packed)]
    assert times_s[0] == 0 and times_s[-1] > 7 and np.diff(times_s).max() < 0.15
    assert not rig.daemon.problems.losses()


def test_a_viewer_wakes_it(network_camera):
    rig, play = network_camera()
    play(28, until_dozing=True)
    assert rig.daemon.health().dozing
    rig.daemon.analyser.stay_awake(60)
    play(1)
    assert not rig.daemon.health().dozing


def test_it_can_be_turned_off(network_camera):
    rig, play = network_camera(detection={"doze": False})
    play(22, until_dozing=True)
    assert not rig.daemon.health().dozing
    until(lambda: rig.daemon.analyser.frame_count == 22 * RATE_HZ)


def test_cut_off_while_dozing_it_still_analyses_the_last_frames(network_camera, monkeypatch):
    monkeypatch.setattr(SizeTest, "fires", lambda test, size, real=SizeTest.fires: real(test, size) and False)
    rig, play = network_camera()
    analyser, process = rig.daemon.analyser, Pipeline.process
    play(29.9)  # the walker came at 29.3 s, and the next keyframe is due at 30 s
    assert rig.daemon.health().dozing
    monkeypatch.setattr(Pipeline, "process", lambda *arguments: time.sleep(0.02) or process(*arguments))
    rig.clock.advance(10)  # for the camera to be given up
    play.cut_off()
    until(lambda: not analyser._frames and analyser.latest[0].index == 298)
    assert not rig.daemon.problems.losses()
    start = rig.until(rig.stored_events)[0]
    assert len(decode(rig.daemon.store.folder.video(rig.until(rig.clips)[0].id))) >= 5 * RATE_HZ
    assert start["clips"] == [rig.clips()[0].id]
