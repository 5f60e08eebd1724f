"""`run` and `receive`, as users start them."""

import json

import pytest

from tests.support.command import assert_refused, edgewatch
from tests.support.hub import lines_of
from tests.support.rig import empty_pictures, walker_pictures
from tests.support.videos import assert_playable, encode
from tests.support.waiting import until


@pytest.fixture
def video(tmp_path):
    return encode(tmp_path / "in.mp4", empty_pictures())


def test_a_walker_in_a_file_ends_up_as_a_sealed_clip_at_the_hub(broker, listen, launch, tmp_path):
    empty = empty_pictures()
    film = encode(tmp_path / "film.mp4", empty * 2 + walker_pictures() + empty[:10])
    listener, out, hub_state = listen(), tmp_path / "out", tmp_path / "hub-state"
    hub = launch("receive", "--broker", broker.url, "--out", out, STATE_DIRECTORY=hub_state)
    camera = launch("run", "--source", film, "--broker", broker.url, "--name", "door")
    events = until(lambda: (lines := lines_of(out / "door/events.jsonl"))[1:] and lines, 60)
    assert [(event["kind"], event["phase"]) for event in events] == [
        ("activity", "start"),
        ("activity", "end"),
    ]

    clip = out / "door" / f"{events[0]['clips'][0]}.mp4"
    until(clip.exists)
    assert len(assert_playable(clip)) >= 50 + 30
    checked = edgewatch("check", clip, "--json", env={"STATE_DIRECTORY": str(hub_state)})
    assert json.loads(checked.stdout)["verdict"] == "authentic"
    assert "played to its end" in camera.log
    assert hub.stop() == 0
    camera.kill()
    until(lambda: listener.last("status") == b"offline")


def test_a_second_daemon_on_one_state_folder_refuses_to_start(launch, video):
    first = launch("run", "--source", video)
    until(lambda: "watching" in first.log or "played" in first.log)
    assert_refused(edgewatch("run", "--source", video), "another edgewatch is already using")
    assert first.stop() == 0


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "No such file"), (0, "empty"), (3000, "truncated"), (b"some notes", "not a video")],
)
def test_a_bad_file_gets_one_line(video, content, cause):
    if content is None:
        video.unlink()
    else:
        video.write_bytes(video.read_bytes()[:content] if isinstance(content, int) else content)
    assert_refused(edgewatch("run", "--source", video), cause)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--source", "rtps://me:hunter2@127.0.0.1"], "must start with rtsp://"),
        (["--broker", "mqtt:/me:hunter2@127.0.0.1"], "must look like mqtt://"),
        (["--name", ""], "--name"),
        (["--web", "everywhere"], "--web"),
        (["--config", "absent.yaml"], "absent.yaml: No such file"),
        (["--colour"], "No such option"),
    ],
)
def test_a_bad_option_gets_one_line(video, options, cause):
    result = edgewatch("run", "--source", video, *options)
    assert_refused(result, cause)
    assert "hunter2" not in result.stderr


def test_receive_with_a_refused_login_gets_one_line(mosquitto, tmp_path):
    mosquitto.start(users={"hub": "right"})
    result = edgewatch(
        "receive", "--broker", f"mqtt://hub:hunter2@127.0.0.1:{mosquitto.port}", "--out", tmp_path / "out"
    )
    assert_refused(result, "refused the login")
    assert "hunter2" not in result.stderr
