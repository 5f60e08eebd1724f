"""A camera's certificate is checked against `source.ca_file`, and only then, on every version of FFmpeg."""

import ssl

import cv2
import pytest

from edge.core.errors import InputError
from tests.support.certificates import make_certificates
from tests.support.rig import walker_pictures
from tests.support.rtsp import Watcher, feed_for, until_it_fails
from tests.support.rtsp_fronts import forwarder, request_of, serve
from tests.support.videos import encode


@pytest.fixture
def tls(tmp_path):
    make_certificates(tmp_path)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "server.crt", tmp_path / "server.key")
    return context


@pytest.fixture(params=["rtsps", "https with JPEG", "https with a file"])
def url(request, rtsp, tls, cleanup, tmp_path):
    """With HOST for its host. The certificate is good for 127.0.0.1."""
    pictures = walker_pictures()[:10]
    if request.param == "rtsps":
        rtsp.start(encode(tmp_path / "walk.mp4", pictures, rate_hz=30))
        return f"rtsps://HOST:{serve(cleanup, forwarder(rtsp.port), tls)}/0"
    if "JPEG" in request.param:
        body = cv2.imencode(".jpg", pictures[0])[1].tobytes() * 3
    else:
        body = encode(tmp_path / "walk.mkv", pictures, rate_hz=30).read_bytes()
    answer = b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body)
    return f"https://HOST:{serve(cleanup, lambda client: (request_of(client), client.sendall(answer)), tls)}/"


def test_what_is_trusted_and_what_is_not(url, tmp_path):
    def feed(host, ca_name=None):
        return feed_for(url.replace("HOST", host), ca_file=ca_name and str(tmp_path / ca_name))

    for trusted in (feed("localhost"), feed("127.0.0.1", "ca.crt"), feed("localhost", "server.crt")):
        Watcher(frames_wanted=1).watch(trusted)
    until_it_fails(feed("localhost", "ca.crt"), "for another name")
    until_it_fails(feed("127.0.0.1", "client.crt"), "not trusted .*; check source.ca_file")


def test_a_port_with_tls_is_named_as_that(tls, cleanup):
    port = serve(cleanup, request_of, tls)
    for scheme in ("rtsp", "http"):
        until_it_fails(
            feed_for(f"{scheme}://127.0.0.1:{port}/"), f"speaks TLS; begin source.url with {scheme}s://"
        )


def test_a_ca_file_that_can_never_work_is_refused_at_once(tls, tmp_path):
    refusals = [("rtsp", "ca.crt", "rtsps://"), ("rtsps", "gone", "No such file"), ("https", "ca.key", "PEM")]
    for scheme, name, words in refusals:
        with pytest.raises(InputError, match=words):
            feed_for(f"{scheme}://127.0.0.1/", ca_file=str(tmp_path / name))
