"""Who gets in."""

import pytest
from bottle import HTTPError
from hypothesis import given
from hypothesis import strategies as st

from edge.web.login import GUESS_WINDOW_S, MAX_GUESSES, MAX_GUESSES_IN_ALL, SESSION_S, Password
from edge.web.origins import is_our_name, name_in
from tests.support.page import basic
from tests.support.waiting import StillClock

PASSWORD = "sésame: ouvre-toi"


@pytest.fixture
def locked(make_site):
    return make_site({"password": PASSWORD, "public_names": ["https://Cam.Example.org/", "tür.example"]})


def log_in(site, password=PASSWORD, **headers):
    return site.send("POST", "/api/session", {"password": password}, **headers)


def test_without_a_password_only_loopback_names_are_answered(site):
    for host in ("localhost:9000", "LOCALHOST", "127.0.0.1", "[::1]:8420"):
        assert site.get("/api/status", Host=host).status == 200
    for host in ("rebound.example", "127.0.0.1.example", "localhost.example", "pi.local", "a@localhost", ""):
        assert site.get("/api/status", Host=host).status == 403


def test_with_a_password_so_are_local_and_listed_names(locked):
    for host in ("raspberrypi.local:8420", "pi", "192.168.1.7", "cam.example.org", "xn--tr-xka.example"):
        assert locked.get("/metrics", Host=host, Authorization=basic(PASSWORD)).status == 200
    for host in ("rebound.example", "cam.example.org.example", "pi.local.example", ""):
        assert locked.get("/metrics", Host=host, Authorization=basic(PASSWORD)).status == 403


@given(st.text(), st.booleans())
def test_no_name_under_another_domain_is_ours(prefix, has_password):
    assert not is_our_name(name_in(f"{prefix}.example:80"), has_password, {"cam.example.org"})


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "cross-site"},
        {"Sec_Fetch_Site": "same-site", "Sec_Fetch_Dest": "iframe"},
    ],
)
def test_other_sites_can_neither_read_nor_change(site, headers):
    assert site.get("/api/status", **headers).status == 403
    assert site.send("PUT", "/api/armed", False, **headers).status == 403
    assert site.daemon.armed


def test_a_form_cannot_change_anything(site):
    assert site.send("POST", "/api/accept-view", Content_Type="text/plain").status == 415


def test_links_and_proxies_are_let_through(site):
    assert site.get("/", Sec_Fetch_Site="cross-site", Sec_Fetch_Dest="document").status == 200
    assert site.send("PUT", "/api/armed", True, Origin=site.url.rstrip("/")).status == 200
    proxied = {"Origin": "https://cam.example.org", "Sec_Fetch_Site": "same-origin"}
    assert site.send("PUT", "/api/armed", True, **proxied).status == 200


def test_every_reply_carries_the_policy(site):
    for reply in (site.get("/"), site.get("/api/live"), site.get("/<b>"), site.get("/", Host="a.example")):
        assert reply.headers["Content-Security-Policy"].startswith("default-src 'none'")
        assert reply.headers["X-Content-Type-Options"] == "nosniff"
        assert reply.status == 200 or reply.headers.get_content_type() == "text/plain"


def test_nothing_of_the_camera_is_told_before_logging_in(locked):
    routes = (
        "GET /metrics, GET /clips/a.mp4, GET /clips/a.seal, GET /api/live, GET /api/status, PUT /api/armed, "
        "PUT /api/tuning, DELETE /api/tuning, POST /api/accept-view, GET /api/events, GET /api/clips, "
        "GET /api/events/a/thumbnail, GET /api/events/a/clips, POST /api/clips/a/check, "
        "GET /api/clips/a/check, GET /api/clips/a/report"
    )
    assert {locked.send(*route.split()).status for route in routes.split(", ")} == {401}
    assert locked.get("/metrics").headers["WWW-Authenticate"].startswith("Basic")


def test_a_session_lasts_until_logging_out_or_a_week(locked):
    assert log_in(locked, "wrong").status == 401
    first, second = (log_in(locked).headers["Set-Cookie"] for _ in range(2))
    assert "httponly" in first.lower() and "samesite=lax" in first.lower()
    first, second = ('other={"odd": 1}; ' + cookie.partition(";")[0] for cookie in (first, second))
    assert locked.get("/api/status", Cookie=first).status == 200
    assert locked.get("/api/status", Cookie=first[:-1] + "é").status == 401
    locked.send("DELETE", "/api/session", Cookie=first)
    assert [locked.get("/api/status", Cookie=cookie).status for cookie in (first, second)] == [401, 200]
    locked.rig.clock.advance(SESSION_S)
    assert locked.get("/api/status", Cookie=second).status == 401


def test_a_session_begun_over_https_stays_there(locked):
    reply = log_in(locked, Host="cam.example.org", Origin="https://cam.example.org")
    assert "; secure" in reply.headers["Set-Cookie"].lower()


def test_guesses_are_limited_by_form_and_header_together(locked, caplog):
    for _ in range(2 * MAX_GUESSES):
        assert locked.get("/metrics", Authorization=basic(PASSWORD)).status == 200
    assert log_in(locked, "wrong").status == 401
    for _ in range(MAX_GUESSES - 1):
        assert locked.get("/metrics", Authorization=basic("wrong")).status == 401
    assert log_in(locked).status == locked.get("/metrics", Authorization=basic(PASSWORD)).status == 429
    locked.rig.clock.advance(GUESS_WINDOW_S)
    assert log_in(locked).status == 200
    assert PASSWORD not in caplog.text


def test_guesses_from_many_addresses_are_limited_but_do_not_shut_out_a_known_one():
    password = Password("secret", StillClock())
    assert password.matches("secret", "prometheus")
    assert not any(password.matches("guess", f"address {n}") for n in range(MAX_GUESSES_IN_ALL))
    with pytest.raises(HTTPError) as refusal:
        password.matches("secret", "another")
    assert refusal.value.status_code == 429
    assert password.matches("secret", "prometheus")
