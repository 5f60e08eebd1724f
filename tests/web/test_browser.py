"""The page in real Chromium, by touch at a phone's size and by mouse at a desktop's."""

import zipfile
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import msgspec
import numpy as np
import pytest
from playwright.sync_api import expect

from edge.config.detection import Zone
from edge.daemon.preferences import Tuning
from edge.mqtt.payloads import EventPayload
from edge.recording.history import Message
from edge.web.archive import PAGE_LENGTH
from edge.web.limits import Requests
from edge.web.server import WebServer
from tests.support.browser import DESKTOP, PHONE, Hand, chromium
from tests.support.needs import program
from tests.support.rig import empty_pictures, settings_from, walker_pictures
from tests.support.waiting import StillClock, until

PATIENCE_MS = 60_000  # only ends a failing test
SQUARE = ((0.2, 0.2), (0.6, 0.2), (0.6, 0.6), (0.2, 0.6))

expect.set_options(timeout=PATIENCE_MS)
on_both = pytest.mark.parametrize("device", [PHONE, DESKTOP], ids=["phone", "desktop"])


@pytest.fixture(scope="module")
def browser():
    with chromium(program("chromium"), "--host-resolver-rules=MAP pi.local 127.0.0.1") as browser:
        yield browser


@pytest.fixture
def visit(browser, cleanup):
    """Opens a page. A script's error, or anything that the content policy refuses, fails the test."""
    faults = []

    def open_page(url, device=DESKTOP):
        context = browser.new_context(**device)
        cleanup.callback(context.close)
        context.set_default_timeout(PATIENCE_MS)
        context.on("weberror", lambda fault: faults.append(fault.error))
        context.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
        page = context.new_page()
        page.goto(url)
        return page

    yield open_page
    assert not faults


@pytest.fixture
def paused_site(make_site, monkeypatch):
    """Its time passes only with frames, so no alarm ends just because the browser is slow."""
    monkeypatch.setattr(Requests, "allows", lambda *_: True)  # or the allowance would not fill again
    return make_site(clock=StillClock())


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def wait_for_zone(site, corners):
    def matches(zone):
        return len(zone.points) == len(corners) and np.allclose(zone.points, corners, atol=0.008)

    return until(lambda: next(filter(matches, site.daemon.detection.zones), None))


@on_both
def test_an_ignore_zone_over_the_walker_stops_the_alarm(paused_site, visit, device):
    site = paused_site
    site.rig.idle()
    page = visit(site.url, device)
    site.rig.show(walker_pictures()[:15])
    expect(page.locator("#condition")).to_have_text("Alarm")
    expect(page.locator("#scores .over").first).to_be_visible()
    expect(page.locator("#reason")).to_have_text("The alarm is for what is boxed.")

    button(page, "Ignore an area").click()
    Hand(page).drag((0.99, 0.3), (0.001, 0.97))
    assert wait_for_zone(site, [(0.99, 0.3), (0, 0.3), (0, 0.97), (0.99, 0.97)]).mode == "ignore"
    expect(page.locator("#yaml")).to_contain_text("mode: ignore")

    site.rig.show(walker_pictures()[15:] + 2 * walker_pictures())
    assert not site.daemon.states.activity
    expect(page.locator("#condition")).to_have_text("Watching")
    expect(page.locator("#event-list li")).to_have_count(1)
    assert page.evaluate("document.documentElement.scrollWidth") == device["viewport"]["width"]


@on_both
def test_a_polygon_is_drawn_reshaped_moved_and_removed(site, visit, device):
    page = visit(site.url, device)
    button(page, "Watch an area").click()
    hand = Hand(page)
    for corner in ((0.2, 0.2), (0.7, 0.2), (0.4, 0.7), (0.2, 0.2)):
        hand.tap(corner)
    assert wait_for_zone(site, [(0.2, 0.2), (0.7, 0.2), (0.4, 0.7)]).mode == "watch"

    hand.tap((0.45, 0.4))
    hand.drag((0.7, 0.2), (0.8, 0.3))
    wait_for_zone(site, [(0.2, 0.2), (0.8, 0.3), (0.4, 0.7)])
    hand.drag((0.45, 0.4), (0.95, 0.5))  # stops at the edge
    zone = wait_for_zone(site, [(0.4, 0.3), (1, 0.4), (0.6, 0.8)])

    button(page, "Remove Watched 1").click()
    until(lambda: not site.daemon.detection.zones)
    button(page, "Undo").click()
    until(lambda: site.daemon.detection.zones == (zone,))


def test_everything_can_be_set_by_keyboard(site, visit):
    page = visit(site.url)
    button(page, "Ignore an area").press("Enter")
    page.keyboard.press("Enter")
    page.keyboard.press("ArrowLeft")
    button(page, "Done").press("Enter")
    wait_for_zone(site, [(0.34, 0.35), (0.65, 0.35), (0.65, 0.65), (0.35, 0.65)])

    page.get_by_role("slider", name="Sensitivity").press("ArrowRight")
    page.get_by_role("switch", name="Armed").press("Space")
    until(lambda: site.daemon.detection.sensitivity == 0.55 and not site.daemon.armed)

    page.get_by_text("As YAML").press("Enter")
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    expect(page.locator("#yaml")).to_contain_text("sensitivity: 0.55")
    button(page, "Copy").press("Enter")
    expect(page.locator("#toast")).to_have_text("Copied.")
    assert page.evaluate("navigator.clipboard.readText()") == site.get("/api/status").json()["yaml"]
    button(page, "Go back to the file").press("Enter")
    until(lambda: site.daemon.detection == site.daemon.settings.detection)


@on_both
def test_a_clip_plays_seeks_downloads_and_is_checked(site, visit, device):
    clip = site.record_visit()
    page = visit(site.url, device)
    expect(page.locator(".entry img")).to_have_js_property("naturalWidth", 160)
    page.locator(".entry").click()

    video = page.locator("video")
    until(lambda: video.evaluate("video => video.currentTime > 0.1"))
    video.evaluate("video => video.pause()")
    page.locator("#parts button").first.dispatch_event("click")  # on a slow machine it may have played on
    video.evaluate("video => { video.pause(); video.currentTime = 4; }")
    until(lambda: video.evaluate("video => !video.seeking && video.readyState > 1"))
    assert video.evaluate("video => [video.currentTime, video.videoWidth]") == [4, 160]

    folder = site.daemon.store.folder
    for link, stored in (("Download clip", folder.video(clip.id)), ("Download seal", folder.seal(clip.id))):
        with page.expect_download() as download:
            page.get_by_role("link", name=link).click()
        assert download.value.suggested_filename == stored.name
        assert download.value.path().read_bytes() == stored.read_bytes()

    button(page, "Check for forgery").click()
    expect(page.locator("#verdict b")).to_have_text("Authentic")
    with page.context.expect_page() as report:
        page.get_by_role("link", name="Open the report").click()
    expect(report.value.locator("body")).to_contain_text("authentic", ignore_case=True)


def test_a_link_asks_for_the_password_and_then_plays_the_event_which_can_be_exported(make_site, visit):
    site = make_site({"password": "sesame"})
    clip = site.record_visit()
    link = msgspec.structs.replace(site.daemon.settings.web, url=site.url).link_to(clip.events[0])
    page = visit(link, PHONE)
    page.get_by_label("password").fill("sesame")
    button(page, "Log in").tap()
    until(lambda: page.locator("video").evaluate("video => video.currentTime > 0.1"))
    with page.expect_download() as download:
        button(page.locator("#player"), "Export").tap()
    with zipfile.ZipFile(download.value.path()) as archive:
        assert f"{download.value.suggested_filename[:-4]}/clips/{clip.id}.seal" in archive.namelist()

    button(page, "Close").tap()
    page.goto(f"{site.url}#event=gone")
    expect(page.locator("#toast")).to_have_text("The camera no longer has this event.")


def test_a_moment_is_found_by_the_viewer_s_own_clock(make_site, visit):
    site = make_site(recording={"all_day": {"enabled": True}})
    site.rig.idle(33)
    (segment,) = until(lambda: site.daemon.all_day.store.catalogue.latest(1))
    start = datetime.fromisoformat(segment.start_time)
    asked = (start + timedelta(seconds=20)).replace(microsecond=0).astimezone(ZoneInfo("Asia/Kolkata"))
    page = visit(site.url, PHONE | {"timezone_id": "Asia/Kolkata"})
    expect(page.locator("#reach")).to_contain_text("It goes back to")
    typed = asked.replace(tzinfo=None).isoformat()
    page.get_by_label("From").evaluate("(field, time) => field.value = time", typed)
    button(page, "Play").tap()
    video = page.locator("video")
    until(lambda: video.evaluate("video => video.played.length"))
    assert video.evaluate("video => video.played.start(0)") == pytest.approx(
        (asked - start).total_seconds(), abs=0.15
    )

    button(page, "Close").tap()
    page.get_by_label("From").fill("2020-01-01T10:00")
    button(page, "Play").tap()
    expect(page.locator("#player-note")).to_have_text("The camera has no video of that time.")

    button(page, "Close").tap()
    time = asked.isoformat()
    event = EventPayload(id="1", serial="1", camera="door", kind="tamper", phase="end", time=time)
    site.daemon.history.write([Message("1", "1", "tamper", "end", msgspec.json.encode(event), True)])
    page.locator(".entry").tap()  # it has no clip, as while disarmed
    expect(page.get_by_role("link", name="Download clip")).to_have_attribute(
        "href", f"clips/{segment.id}.mp4"
    )


@pytest.mark.parametrize(
    ("zone", "typed", "readings"),
    [
        ("Europe/Berlin", "2027-10-31T02:30", ["2027-10-31T00:30Z", "2027-10-31T01:30Z"]),
        ("Australia/Lord_Howe", "2027-04-04T01:45", ["2027-04-03T14:45Z", "2027-04-03T15:15Z"]),
        ("America/New_York", "2027-03-14T02:30", ["2027-03-14T06:30Z", "2027-03-14T07:30Z"]),
    ],
    ids=["an hour twice", "half an hour twice", "an hour skipped"],
)
def test_a_time_with_two_readings_is_found_and_exported_at_both(
    make_cabinet, make_site, visit, zone, typed, readings
):
    def exported():
        with page.expect_download() as download:
            button(page.locator("#recording"), "Export").tap()
        with zipfile.ZipFile(download.value.path()) as archive:
            return sorted(Path(name).stem for name in archive.namelist() if name.endswith(".seal"))

    cabinet, clip_ids = make_cabinet(), []
    for reading in readings:
        cabinet.clock.advance(datetime.fromisoformat(reading).timestamp() + 10 - cabinet.clock.wall_s())
        clip_ids.append(cabinet.file_now().id)
    cabinet.close()
    page = visit(make_site().url, PHONE | {"timezone_id": zone})
    expect(page.locator("#reach")).not_to_be_empty()
    page.get_by_label("From").fill(typed)
    assert exported() == clip_ids
    expect(page.locator("#readings")).to_contain_text("The clocks changed then")
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"]
    button(page, "Play").tap()
    expect(page.locator("#parts button")).to_have_count(2)
    expect(page.locator("#player-details")).to_contain_text("clocks changed")

    button(page, "Close").tap()
    for choice, clip_id in zip(("only the earlier", "only the later"), clip_ids, strict=True):
        page.get_by_label("Which reading").select_option(label=choice)
        assert exported() == [clip_id]
    page.get_by_label("From").fill(f"{typed[:11]}04:00")
    expect(page.locator("#readings")).to_be_hidden()


def test_a_file_is_uploaded_in_pieces_and_its_result_shown(site, visit):
    page = visit(site.url, PHONE)
    with page.expect_file_chooser() as chooser:
        button(page, "Choose a video").tap()
    chooser.value.set_files({"name": "notes.txt", "mimeType": "text/plain", "buffer": b"words " * 50_000})
    expect(page.locator("#copy-verdict p")).to_have_text("notes: not a video file")


def test_an_event_goes_by_its_labels(site, visit):
    event = EventPayload(id="1", serial="1", camera="door", kind="activity", phase="end", time="2027-01-01")
    payload = msgspec.to_builtins(event) | {"labels": ["person", "animal"], "zones": ["porch"]}
    site.daemon.history.write([Message("1", "1", "activity", "end", msgspec.json.encode(payload), True)])
    expect(visit(site.url).locator(".entry b")).to_have_text("Person, animal · porch")


def test_events_are_paged(site, visit):
    for number in range(10, 11 + PAGE_LENGTH):
        name, time = f"{number}", f"2027-01-{number}T12:00:00.000Z"
        event = EventPayload(
            id=name, serial=name, camera="door", kind="tamper", phase="end", time=time, reason=name
        )
        site.daemon.history.write([Message(name, name, "tamper", "end", msgspec.json.encode(event), True)])
    page = visit(site.url, PHONE)
    expect(page.locator(".entry")).to_have_count(PAGE_LENGTH)
    button(page, "Older").tap()
    expect(page.locator(".entry b")).to_have_text(["Tamper · 10"])
    button(page, "Newer").tap()
    expect(page.locator(".entry")).to_have_count(PAGE_LENGTH)
    page.get_by_role("radio", name="Clips").tap()
    expect(page.locator("#no-events")).to_have_text("No clips yet.")


def test_a_view_that_raised_a_tamper_alarm_can_be_accepted(paused_site, visit):
    site = paused_site
    turned = [np.roll(picture, (20, 45), (0, 1)) for picture in empty_pictures()]
    site.rig.idle()
    until(lambda: site.rig.show(turned[:20]) or site.daemon.states.tamper)
    page = visit(site.url)
    expect(page.locator("#condition")).to_have_text("Tampering")
    with page.expect_response("**/accept-view"):
        button(page, "Accept this view").click()
    site.rig.show(2 * turned)
    assert not site.daemon.states.tamper
    expect(button(page, "Accept this view")).to_be_hidden()


def test_names_stay_text(make_site, visit):
    markup = "<img src=x onerror=alert(1)>&amp;"
    site = make_site(name=markup)
    site.daemon.tune(Tuning(0.5, (Zone("Door", SQUARE, sensitivity=0.9),)))
    site.daemon.problems.report("camera", markup)
    page = visit(site.url, PHONE)
    page.get_by_label("Name of zone 1").fill(markup)
    page.keyboard.press("Enter")
    until(lambda: site.daemon.detection.zones == (Zone(markup, SQUARE, sensitivity=0.9),))
    for place in ("#name", "#labels", "#yaml", "#problems"):
        expect(page.locator(place)).to_contain_text(markup)
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"]


def test_logging_in_and_out_by_a_local_name(make_site, visit):
    site = make_site({"password": "sésame"})
    page = visit(site.url.replace("127.0.0.1", "pi.local"), PHONE)
    page.get_by_label("password").fill("wrong")
    button(page, "Log in").tap()
    expect(page.get_by_role("alert")).to_have_text("That is not the password.")
    page.get_by_label("password").fill("sésame")
    button(page, "Log in").tap()
    page.get_by_role("switch", name="Armed").tap()
    until(lambda: not site.daemon.armed)
    button(page, "Log out").tap()
    expect(page.get_by_label("password")).to_be_visible()


def test_the_page_says_when_the_daemon_is_away_and_comes_back(site, visit, cleanup):
    page = visit(site.url)
    expect(page.locator("#condition")).to_have_text("No picture")
    site.server.stop()
    expect(page.locator("#condition")).to_have_text("Offline")
    page.get_by_role("switch", name="Armed").click()
    expect(page.locator("#toast")).to_have_text("Not changed. The camera does not answer.")
    expect(page.get_by_role("switch", name="Armed")).to_be_checked()

    site.daemon.settings = settings_from(web={"port": site.address[1]})
    again = WebServer(site.daemon)
    again.start()
    cleanup.callback(again.stop)
    expect(page.locator("#condition")).to_have_text("No picture")
