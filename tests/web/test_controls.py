"""The live view, the changes that the page makes, and the metrics."""

import base64
import re
import tempfile
from pathlib import Path

import av
import cv2
import msgspec
import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st

from edge.config.detection import Zone
from edge.config.load import load_settings
from edge.core.errors import InputError
from edge.daemon.health import Health
from edge.daemon.preferences import Tuning
from edge.demo.scene import hallway
from edge.sources.frames import frame_from_decoded
from edge.web.controls import as_in_a_file
from edge.web.live import STALE_S
from edge.web.tuning_yaml import as_yaml
from tests.support.rig import walker_pictures

ZONE = {"name": "Path", "mode": "ignore", "points": [[0, 0], [1, 0], [0.5, 1]], "min_object_size": 0.01}

fractions = st.floats(0, 1)
corners = st.lists(st.tuples(fractions, fractions), min_size=3, max_size=5).map(tuple)
names = st.text(min_size=1, max_size=64) | st.text("\"'#:\\ -{“\u2028\x85\ufeff~", min_size=1, max_size=6)
zones = st.builds(Zone, names, corners, st.sampled_from(["watch", "ignore"]), st.none() | fractions)


def named(*names):
    return Tuning(0.5, tuple(Zone(name, ((0, 0), (1, 0), (1, 1))) for name in names))


def test_the_live_view_is_the_latest_step(site):
    assert site.get("/api/live").json()["frame"] is None
    site.rig.idle().show(walker_pictures()[:15])
    view, (frame, step) = site.get("/api/live").json(), site.daemon.analyser.latest
    assert view["activity"] and view["is_fresh"]

    jpeg, bits = (base64.b64decode(text) for text in (view["frame"]["jpeg"], view["frame"]["mask"]["bits"]))
    picture = cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR)
    assert cv2.absdiff(picture, frame.picture()).mean() < 6
    assert np.array_equal(np.unpackbits(np.frombuffer(bits, np.uint8))[: step.mask.size], step.mask.ravel())
    assert view["frame"]["scores"] == {name: list(score) for name, score in step.scores.items()}

    site.rig.clock.advance(STALE_S)
    again = site.get(f"/api/live?has={view['stamp']}").json()
    assert again["frame"] is None and not again["is_fresh"]


@pytest.mark.parametrize("layout", ["yuv420p", "yuvj422p", "rgb24"])
def test_a_large_frame_is_shown_small_upright_and_in_its_colours(layout):
    view = hallway(1280, 720).astype(np.uint8)
    decoded = av.VideoFrame.from_ndarray(view, format="bgr24").reformat(format=layout)
    expected = np.rot90(cv2.resize(view, (640, 360), interpolation=cv2.INTER_AREA)).copy()
    assert cv2.absdiff(frame_from_decoded(decoded, 0, 0.0, 90).picture(), expected).mean() < 2


def test_changes_survive_a_restart_and_can_be_taken_back(site, make_site):
    site.send("PUT", "/api/armed", False)
    site.send("PUT", "/api/tuning", {"sensitivity": 0.8, "zones": [ZONE]})
    site.rig.stop()

    site = make_site()
    status = site.get("/api/status").json()
    assert not status["armed"] and status["differs_from_file"]
    assert status["tuning"] == {"sensitivity": 0.8, "zones": [ZONE | {"sensitivity": None}]}
    assert site.send("DELETE", "/api/tuning").json()["tuning"] == {"sensitivity": 0.5, "zones": []}


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"{", "truncated"),
        (b'{"sensitivity": 0.5, "zones": [], "x": ' + b"[" * 100_000, "nested|truncated"),
        ({"sensitivity": 2, "zones": []}, "sensitivity"),
        ({"sensitivity": 0.5, "zones": [ZONE | {"points": [[0, 0], [1, 1]]}]}, "points"),
        ({"sensitivity": 0.5, "zones": [ZONE | {"name": " \n"}]}, "name"),
        ({"sensitivity": 0.5, "zones": [ZONE | {"name": f"{n}"} for n in range(33)]}, "32"),
    ],
    ids=["cut", "deep", "range", "line", "blank", "many"],
)
def test_a_bad_change_is_refused_with_its_cause(site, body, cause):
    reply = site.send("PUT", "/api/tuning", body)
    assert reply.status == 400 and re.search(cause, reply.body.decode())
    assert site.daemon.detection == site.daemon.settings.detection


@given(st.builds(Tuning, fractions, st.lists(zones, max_size=3).map(tuple)))
@example(named("null", "1e3", "a # b", "“Front”", "password: x", "🐈‍⬛ flap", "a\nb", "e\u0301", "x " * 32))
def test_the_yaml_loads_as_what_the_page_has(tuning):
    try:
        tuning = as_in_a_file(tuning)
    except InputError:
        assume(False)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "edgewatch.yaml"
        path.write_text(as_yaml(tuning), encoding="utf-8")
        assert Tuning.of(load_settings(path).detection) == tuning


def test_metrics_have_every_figure_of_health(make_site):
    site = make_site(name='Say "hi" \\ Tür')
    site.daemon.problems.report("disk", "full")
    site.daemon.problems.count_loss("clips_unsent")
    lines = site.get("/metrics").body.decode().splitlines()
    samples = dict(line.removeprefix("edgewatch_").rsplit(" ", 1) for line in lines if line[0] != "#")

    assert samples["ok"] == samples['lost_total{what="replies"}'] == "0"
    assert samples['problem{part="disk"}'] == samples['lost_total{what="clips_unsent"}'] == "1"
    assert rf'info{{camera="Say \"hi\" \\ Tür",version="{site.daemon.health().version}"}}' in samples
    figures = {field.name for field in msgspec.structs.fields(Health) if field.type in (bool, int, float)}
    assert {re.sub("_s$", "_seconds", name) for name in figures - {"v"}} <= set(samples)
