"""Headless Chromium, as a phone or as a desktop."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}
DESKTOP = {"viewport": {"width": 1280, "height": 860}}

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@contextmanager
def chromium(path, *arguments):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=path, args=[*_QUIET, "--disable-gpu", *arguments]
        )
        try:
            yield browser
        finally:
            browser.close()


class Hand:
    """Real input on the live picture, at fractions of it: a finger on a phone, else the mouse."""

    def __init__(self, page):
        self._page = page
        self._touch = (
            page.context.new_cdp_session(page) if page.evaluate("navigator.maxTouchPoints") else None
        )

    def tap(self, point):
        device = self._page.touchscreen.tap if self._touch else self._page.mouse.click
        device(*self._pixels(point))

    def drag(self, start, end):
        (x0, y0), (x1, y1) = self._pixels(start), self._pixels(end)
        if self._touch:
            for kind, share in (("touchStart", 0), ("touchMove", 0.3), ("touchMove", 0.6), ("touchMove", 1)):
                finger = {"x": x0 + share * (x1 - x0), "y": y0 + share * (y1 - y0)}
                self._touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [finger]})
            self._touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        else:
            self._page.mouse.move(x0, y0)
            self._page.mouse.down()
            self._page.mouse.move(x1, y1, steps=3)
            self._page.mouse.up()

    def _pixels(self, point):
        self._page.evaluate("document.getElementById('stage').scrollIntoView({block: 'nearest'})")
        stage = self._page.locator("#stage").bounding_box()
        return stage["x"] + point[0] * stage["width"], stage["y"] + point[1] * stage["height"]
