import numpy as np
import pytest

from edge.alarms.pipeline import Pipeline
from edge.alarms.replay import DozingReplay
from edge.config.detection import DetectionSettings
from edge.core.errors import InputError
from edge.seal.grid import grid_of
from edge.sources.decoding.dozing import unseen_frames
from edge.sources.decoding.stirring import SizeTest
from edge.sources.source import Need
from tests.support import late_visit as scene
from tests.support.late_visit import RATE_HZ, late_visit


@pytest.fixture(scope="module")
def visit(tmp_path_factory):
    return late_visit(tmp_path_factory.mktemp("dozing") / "visit.mp4")


class Replay(DozingReplay):
    """Keeps what was passed on, and what was left out."""

    def __init__(self, path, dozes=True, need=None):
        super().__init__(Pipeline(DetectionSettings()), RATE_HZ)
        self.may_doze, self.gops, self.fixed_need = dozes, [], need
        self.frames, events = [], []
        for frame, step in self.steps(path):
            self.frames.append(frame)
            events += step.events
        self.events = [event for event in (*events, *self.finish()) if event.phase == "end"]

    def need(self):
        return self.fixed_need or super().need()

    def take_unseen(self, gop):
        self.gops.append(gop)
        super().take_unseen(gop)


def assert_same_alarm(dozing, awake, late_s):
    (ours,), (theirs,) = dozing.events, awake.events
    assert (ours.kind, ours.start_s) == ("activity", pytest.approx(theirs.start_s, abs=0.21))
    assert ours.raised_s <= theirs.raised_s + late_s


@pytest.mark.parametrize(
    "encoding",
    [
        {},
        {"bf": "2", "b_strategy": "0"},
        {"codec": "libx265", "x265-params": "log-level=0:pools=1:bframes=0:scenecut=0"},
    ],
    ids=["h264", "b-frames", "h265"],
)
def test_a_walker_alarms_as_if_the_camera_had_never_dozed(tmp_path, encoding):
    video = late_visit(tmp_path / "visit.mp4", **encoding)
    dozing, awake = Replay(video), Replay(video, dozes=False)
    assert dozing.unseen_count >= 57
    assert_same_alarm(dozing, awake, late_s=0.31)


def test_the_frames_left_out_complete_the_seals_samples(visit):
    dozing, awake = Replay(visit), Replay(visit, dozes=False)
    late = [frame for gop in dozing.gops for frame in unseen_frames(gop, RATE_HZ)]
    ours = sorted(dozing.frames + late, key=lambda frame: frame.time_s)
    assert late and [frame.time_s for frame in ours] == pytest.approx([f.time_s for f in awake.frames])
    assert all(
        np.array_equal(grid_of(one), grid_of(other)) for one, other in zip(ours, awake.frames, strict=True)
    )
    numbers = {round(frame.time_s, 3): frame.index for frame in awake.frames}
    assert all(frame.index == numbers[round(frame.time_s, 3)] for frame in dozing.frames)


def test_what_costs_no_bytes_is_caught_up_on_at_the_next_keyframe(visit, monkeypatch):
    fires = SizeTest.fires
    monkeypatch.setattr(SizeTest, "fires", lambda *arguments: fires(*arguments) and False)
    dozing = Replay(visit)
    assert_same_alarm(dozing, Replay(visit, dozes=False), late_s=2)
    assert dozing.events[0].raised_s >= 30  # the keyframe's time, not that of the frame which showed it


@pytest.mark.parametrize(
    "encoding",
    [
        {"crf": "", "b": "400k", "maxrate": "400k", "bufsize": "400k"},
        {"g": "45"},
        {"x264-params": "intra-refresh=1"},
    ],
    ids=["constant bit rate", "keyframes far apart", "no whole keyframes"],
)
def test_it_stays_awake_where_dozing_is_not_safe(tmp_path, encoding):
    replay = Replay(late_visit(tmp_path / "visit.mp4", **encoding))
    assert replay.unseen_count == 0
    assert [event.kind for event in replay.events] == ["activity"]


def test_disarmed_only_keyframes_are_decoded_whatever_goes_on(visit):
    times_s = [frame.time_s for frame in Replay(visit, need=Need.KEYFRAMES).frames]
    assert [time_s for time_s in times_s if 2 <= time_s <= 32] == pytest.approx(range(2, 33, 2))


def test_disarmed_it_still_catches_up_on_a_lens_being_covered(tmp_path, monkeypatch):
    def covered(picture, index):
        return picture * (np.arange(320)[:, None] >= (index - 64) * 32)

    monkeypatch.setattr(scene, "pictures", lambda real=scene.pictures: list(map(covered, real(), range(100))))
    replay = Replay(late_visit(tmp_path / "covered.mp4"), need=Need.KEYFRAMES)
    assert sum(6 < frame.time_s < 8 for frame in replay.frames) == 19


def test_other_codecs_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"only H\.264 and H\.265"):
        Replay(late_visit(tmp_path / "old.avi", "mpeg4", seconds=1, preset="", crf=""))


@pytest.mark.parametrize("seed", range(5))
def test_the_size_test_ignores_an_encoders_rhythm_and_fires_on_a_lasting_rise(seed):
    rng, test = np.random.default_rng(seed), SizeTest()
    rhythm = rng.uniform(200, 3000, 29)

    def firings(extra_bytes):
        test.begin_gop(80_000, last_was_calm=True)
        return [n for n, size in enumerate(rhythm + rng.normal(extra_bytes, 100, 29)) if test.fires(size)]

    quiet = [firings(0) for _ in range(100)][7:]
    assert test.is_telling and sum(map(bool, quiet)) <= 5
    assert firings(500)[0] <= 3


def test_a_gop_that_was_cut_short_changes_nothing():
    test, sizes = SizeTest(), [20_000, 10_000, *[1000] * 27]
    for length in (29, 29, 29, 2, 29, 29):
        test.begin_gop(80_000, last_was_calm=True)
        for size in sizes[:length]:
            test.fires(size)
    assert test.is_telling


def test_a_restless_view_says_nothing():
    rng, test = np.random.default_rng(0), SizeTest()
    for _ in range(8):
        test.begin_gop(80_000, last_was_calm=True)
        for size in rng.exponential(3500, 29):
            test.fires(size)
    assert not test.is_telling
