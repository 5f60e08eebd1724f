import base64
import random
import string

import pytest

from edge.config.logins import split_login
from edge.core.errors import InputError, redact


@pytest.mark.parametrize(
    ("scheme", "login", "address"),
    [
        ("http", "", "camera?to=a@b"),
        ("http", "", "camera/a@b"),
        ("http", "", "camera.lan:80/a@b"),
        ("http", "", "camera:80/flv?user=me&password=a@b.example"),
        ("http", "", "camera:80/flv?user=me&password=a@"),
        ("rtsp", "", "camera:554/user=me&password=a@b&channel=1"),
        ("rtsp", "", "camera:554/user=me&password=a@b"),
        ("rtsp", "", "camera:554/user=me_password=a@b_channel=1_stream=0.sdp"),
        ("http", "", "[::1]:80/view?to=a@b"),
        ("http", "", "localhost:80?to=a@b"),
        ("http", "", "go2rtc:1984/api/stream.mp4?src=rtsp://me:secret@10.0.0.5/live"),
        ("http", "me:secret@", "camera/view?to=a@b.example"),
        ("http", "me:secret@", "camera.lan/cgi-bin/view.cgi?to=a@b.example&from=c@d"),
        ("rtsp", "me:secret@", "10.0.0.5/live@1"),
        ("http", "me:p@ss?w/rd@", "camera:80/view?to=a@b"),
        ("http", "me@mail.example:123@", "camera"),
        ("http", "me:123/456@", "camera/0"),
        ("http", "me:ab/c=@", "camera/0"),
        ("mqtt", "door:12345/Ab+c==@", "hub"),
        ("mqtts", "first.last:1/a?b=c@", "hub:8883"),
        ("rtsp", "admin:Xy@k3/Qz==@", "10.0.0.5/live"),
        ("rtsp", "admin:Xy@k3.ab/Qz==@", "10.0.0.5/live"),
        ("http", "", "camera.lan:80/view?from=me@10.0.0.5/live"),
        ("rtsp", "admin:12345/Ab+c==@", "camera/live"),
        ("rtsp", "admin:12345/Ab=c@", "camera:554/live?channel=1"),
        ("rtsp", "admin:p@ss?x=y@", "10.0.0.5/live"),
        ("rtsp", "admin:Xy@k3/Qz==@", "10.0.0.5/live?to=a@b"),
        ("rtsp", "admin:123/456@", "camera:mistyped/live"),
    ],
)
def test_which_at_sign_ends_the_login(scheme, login, address):
    user, _, password = login[:-1].partition(":")
    url = f"{scheme}://{login}{address}"
    assert split_login(url) == (f"{scheme}://{address}", user or None, password or None)
    assert not password or password not in redact(url)


@pytest.mark.parametrize(
    "url", ["rtsp://me:hunter2@b/c?d=e@camera/live", "rtsp://me:hunter2@cam.lan/d=e@other"]
)
def test_what_reads_in_two_ways_is_refused_with_a_way_out(url):
    with pytest.raises(InputError, match="%40") as refusal:
        split_login(url)
    assert "hunter2" not in str(refusal.value)
    assert split_login("%40".join(url.rsplit("@", 1)))[2] == "hunter2"
    assert split_login(url.replace("@", "%40", 1))[2].startswith("hunter2@")


@pytest.mark.parametrize("url", ["mqtt://{}hub", "rtsp://{}10.0.0.5/live", "http://{}camera:81/view?size=2"])
def test_generated_passwords_need_no_escaping(url):
    rng, signs = random.Random(0), string.ascii_letters + string.digits * 3 + "@/=?&#:+!$" * 2
    passwords = ["".join(rng.choices(signs, k=16)) for _ in range(2000)]
    passwords += [f"{rng.randrange(9999)}/{base64.b64encode(rng.randbytes(10)).decode()}" for _ in range(500)]
    for password in passwords:
        assert split_login(url.format(f"me:{password}@")) == (url.format(""), "me", password)


def test_a_user_with_a_dot_is_not_taken_for_a_host_in_silence():
    with pytest.raises(InputError, match="%2F"):
        split_login("rtsp://first.last:12345/Ab+c==@10.0.0.5/live")
    assert split_login("rtsp://first.last:12345%2FAb+c==@10.0.0.5/live")[2] == "12345/Ab+c=="
