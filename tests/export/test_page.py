"""An export's README.html in real Chromium, opened as a file with no network."""

import os

import pytest
from playwright.sync_api import expect

from tests.export.test_export import MARKUP, unpacked
from tests.support.browser import chromium
from tests.support.command import edgewatch
from tests.support.filing import Cabinet, stream
from tests.support.needs import program

expect.set_options(timeout=60_000)  # only ends a failing test


@pytest.fixture
def page(cleanup):
    browser = cleanup.enter_context(chromium(program("chromium")))
    return browser.new_context(offline=True, timezone_id="Asia/Tokyo").new_page()


def test_it_plays_the_signed_clips_in_order_and_stops_at_one_that_it_cannot(page, state, tmp_path):
    cabinet = Cabinet(state, name=MARKUP)
    clips = [cabinet.file(stream(crf="30")[:5], events=["alarm"], later_s=60 * n) for n in range(3)]
    cabinet.close()
    edgewatch("export", "--event", "alarm", "--out", tmp_path / "out.zip", env=os.environ | {"TZ": "CET-1"})
    folder, faults = unpacked(tmp_path / "out.zip"), []
    (folder / "video.mp4").unlink()
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
    page.goto((folder / "README.html").as_uri())
    expect(page.locator("h1")).to_contain_text(MARKUP)
    expect(page.locator("#clock")).to_have_text("15 January 2027, 09:16:40 UTC+01:00")

    page.evaluate("ended = []; addEventListener('ended', (event) => ended.push(event.target.src), true)")
    page.get_by_role("link", name="alarms no. 1").click()
    expect(page.locator("#showing")).to_have_text(f"Clip 3 of 3: clips/{clips[2].id}.mp4")
    expect(page.locator("#player")).to_have_js_property("ended", True)
    expect(page.locator("#clock")).to_have_text("15 January 2027, 09:18:40 UTC+01:00")
    assert page.evaluate("ended")[:2] == [(folder / f"clips/{clip.id}.mp4").as_uri() for clip in clips[:2]]
    assert not faults

    (folder / f"clips/{clips[0].id}.mp4").unlink()
    page.reload()
    expect(page.get_by_role("alert")).to_be_visible()
    expect(page.locator("#showing")).to_contain_text("Clip 1 of 3")
