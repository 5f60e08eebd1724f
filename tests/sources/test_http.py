"""HTTP cameras, from ESP32 boards to recorders."""

import base64
import hashlib
import io
import itertools
import re
from functools import cache

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.core.errors import redact
from edge.recording.mp4 import write_mp4
from edge.sources.demuxing.jpegs import chunks_of, pictures_in
from edge.sources.demuxing.reader import Reader
from edge.sources.opening.network.address import Address
from edge.sources.opening.network.login import authorization, best_of, challenges_in
from edge.sources.opening.network.rtsp import fault_in
from edge.sources.source import SourceError
from tests.support.rig import walker_pictures
from tests.support.rtsp import Watcher, feed_for, until_it_fails
from tests.support.rtsp_fronts import request_of, serve
from tests.support.videos import assert_playable, encode
from tests.support.waiting import StillClock

MULTIPART = "multipart/x-mixed-replace; boundary=frame"


@cache
def jpegs():
    return [cv2.imencode(".jpg", picture)[1].tobytes() for picture in walker_pictures()[:12]]


def answer(body, kind="image/jpeg", status="200 OK", more="", has_length=True):
    length = f"Content-Length: {len(body)}\r\n" * has_length
    return f"HTTP/1.1 {status}\r\nContent-Type: {kind}\r\n{length}{more}\r\n".encode() + body


@pytest.fixture
def camera(cleanup):
    """Takes a function from request to answer, and gives the URL. It keeps no connection open unless told."""

    def start(respond, keeps_alive=False):
        def handle(client):
            client.sendall(respond(request_of(client)))
            while keeps_alive:
                client.sendall(respond(request_of(client)))

        return f"http://127.0.0.1:{serve(cleanup, handle)}/video"

    return start


@pytest.mark.parametrize(
    ("kind", "part"),
    [
        (MULTIPART, b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: LENGTH\r\n\r\nJPEG\r\n"),
        (MULTIPART, b"Content-Type: image/jpeg\r\nContent-Length: LENGTH\r\n\r\nJPEG\r\n--frame\r\n"),
        (MULTIPART, b"--other\nContent-Length: 7\n\nJPEG"),
        ("text/plain", b"--frame\r\n\r\nJPEG\r\n"),
        ("image/jpeg", b"JPEG"),
    ],
    ids=["by the book", "no first boundary", "wrong boundary and length", "wrong type", "bare"],
)
def test_mjpeg_is_read_however_it_is_wrapped_and_encoded_once(camera, tmp_path, kind, part):
    body = b"".join(part.replace(b"LENGTH", b"%d" % len(jpeg)).replace(b"JPEG", jpeg) for jpeg in jpegs())
    sink, _ = until_it_fails(feed_for(camera(lambda _: answer(body, kind, has_length=False))), "ended")
    write_mp4(tmp_path / "clip.mp4", sink.packets)
    assert len(assert_playable(tmp_path / "clip.mp4")) == len(sink.frames) == 12
    assert not sink.troubles


@pytest.mark.parametrize("keeps_alive", [False, True])
def test_a_still_picture_is_polled_and_a_missed_request_does_no_harm(camera, keeps_alive):
    answers = [answer(jpeg) for jpeg in jpegs()]
    answers[1] = answer(b"", status="503 Busy")
    turns = itertools.cycle(answers)
    sink = Watcher(frames_wanted=3).watch(feed_for(camera(lambda _: next(turns), keeps_alive)))
    assert not np.array_equal(sink.frames[1].y, sink.frames[2].y)
    assert not sink.troubles


def test_other_video_is_read_from_the_first_connection_and_a_file_is_played(camera, tmp_path):
    once = iter(
        [answer(encode(tmp_path / "a.ts", walker_pictures()).read_bytes(), "video/mp2t", has_length=False)]
    )
    assert len(until_it_fails(feed_for(camera(lambda _: next(once))), "ended")[0].packets) == 30
    file = answer(encode(tmp_path / "a.mkv", walker_pictures()).read_bytes(), "video/x-matroska")
    assert len(until_it_fails(feed_for(camera(lambda _: file)), "ended")[0].packets) == 30


@pytest.mark.parametrize("kind", ["video/mp2t", "image/jpeg"])
def test_a_body_that_breaks_off_gives_what_came_and_then_its_own_fault(camera, tmp_path, kind):
    video = encode(tmp_path / "a.ts", walker_pictures()[:12]).read_bytes()
    body = b"".join(jpegs()) if kind == "image/jpeg" else video
    chunks = b"%x\r\n%s\r\n" % (len(body), body)
    reply = answer(chunks, kind, more="Transfer-Encoding: chunked\r\n", has_length=False)
    assert len(until_it_fails(feed_for(camera(lambda _: reply)), "cut short")[0].packets) == 12


@pytest.mark.parametrize("algorithm", ["MD5", "SHA-256", None])
def test_a_login_is_basic_or_digest(camera, algorithm):
    def digest(*parts):
        return hashlib.new(algorithm.replace("-", ""), ":".join(parts).encode()).hexdigest()

    def respond(request):
        if algorithm:
            given = {"nc": "", "cnonce": ""} | dict(re.findall(r'(\w+)="?([^",\r]*)', request))
            secret, asked = digest("me", "cam", "p@ss wörd"), digest("GET", "/video")
            proof = digest(secret, "n", given["nc"], given["cnonce"], "auth", asked)
            offer = f'Digest realm="cam", qop="auth,auth-int", nonce="n", algorithm={algorithm}'
        else:
            proof, offer = base64.b64encode("me:p@ss wörd".encode()).decode(), 'Basic realm="cam"'
        refusal = answer(b"", status="401 No", more=f"WWW-Authenticate: {offer}\r\n")
        return answer(b"".join(jpegs())) if proof in request else refusal

    url = camera(respond)
    assert until_it_fails(feed_for(url, username="me", password="p@ss wörd"), "ended")[0].frames
    until_it_fails(feed_for(url, username="me", password="guess"), "refused the login")


def test_a_redirect_is_followed_and_takes_the_login_to_no_other_host(camera):
    requests, challenge = [], answer(b"", status="401 No", more="WWW-Authenticate: Basic\r\n")
    other = camera(lambda request: requests.append(request) or answer(b"".join(jpegs())))
    moved = answer(b"", status="302 Found", more=f"Location: {other.replace('127.0.0.1', 'localhost')}\r\n")
    url = camera(lambda request: moved if "Authorization" in request else challenge)
    assert until_it_fails(feed_for(url, username="me", password="x"), "ended")[0].frames
    assert "Authorization" not in requests[0]


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (answer(b"<html>Please log in</html>", "text/html"), "a web page, not video"),
        (answer(b'[{"error": 1}]', "application/json"), "a web page, not video"),
        (answer(b"\x89PNG", "image/png"), "no JPEG"),
        (answer(b"--frame\r\n\r\ntext", MULTIPART), "sends none"),
        (answer(bytes(999), "video/x-own", has_length=False), "no format that FFmpeg knows"),
        (b"", "hung up without an answer"),
        (answer(b"", status="404 No"), "no such stream"),
        (answer(b"", status="401 No", more="WWW-Authenticate: NTLM\r\n"), "asks for a Ntlm login"),
        (answer(b"", status="302 Found", more="Location: /video\r\n"), "redirects without end"),
        (answer(b"", status="302 Found", more="Location: file:///video\r\n"), "cannot be followed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_fault_has_its_own_words_and_a_mend(camera, reply, words):
    assert "; " in until_it_fails(feed_for(camera(lambda _: reply), username="me"), words)[1]


def test_an_at_sign_in_the_query_reaches_the_camera_and_no_message(camera):
    requests = []
    url = camera(lambda request: requests.append(request) or b"") + "?user=me&password=hunter2@"
    assert "hunter2" not in until_it_fails(feed_for(url), "127.0.0.1")[1] + redact(url + "hunter2")
    assert requests[0].startswith("GET /video?user=me&password=hunter2@ ")


class Pieces(io.BytesIO):
    def __init__(self, data, size):
        super().__init__(data)
        self.read1 = lambda _: self.read(size)


def body_of(data, size):
    return Reader(chunks_of(Pieces(data, size)))


@given(
    st.lists(st.binary(max_size=20).filter(lambda junk: b"\xff" not in junk), max_size=5),
    st.integers(50, 9000),
)
def test_pictures_are_found_whatever_lies_between_them(junks, size):
    data = b"".join(junk + jpeg for junk, jpeg in zip(junks, jpegs(), strict=False))
    packets = list(pictures_in(body_of(data, size), StillClock()))
    assert len(packets) == len(junks)
    assert all(jpeg in bytes(packet) for packet, jpeg in zip(packets, jpegs(), strict=False))


def test_a_picture_without_end_is_given_up():
    with pytest.raises(SourceError, match="16 MB"):
        list(pictures_in(body_of(jpegs()[0][:-2] + bytes(17 << 20), 1 << 16), StillClock()))


WORDS = ["Digest ", "Basic ", "realm", "nonce", "algorithm", "qop", "MD5-sess", "=", '"', ",", "\r\n", "é"]


@given(st.lists(st.sampled_from(WORDS) | st.binary(max_size=3).map(lambda junk: junk.decode("latin-1"))))
def test_no_challenge_upsets_the_login_or_adds_a_header(words):
    if challenge := best_of(challenges_in([header := "".join(words)])):
        assert b"\n" not in authorization(challenge, "me", "x", "/", 1)
    address = Address("rtsp", "camera", "camera", 554, "/")
    assert len(fault_in(f"RTSP/1.0 401\r\nWWW-Authenticate: {header}", address, True) or "") < 250
