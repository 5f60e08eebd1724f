"""Makes docs/page.jpg: the set-up page on the demo's scene, during an alarm.

    python -m tools.screenshot

It takes about a minute, as it waits for the walker's second visit, when the charts are full.
"""

import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

from playwright.sync_api import Page

from edge.demo.broker import free_port
from edge.demo.story import LENGTH_S
from tests.support.browser import chromium
from tests.support.command import EDGEWATCH

PICTURE = Path(__file__).parents[1] / "docs/page.jpg"
ZONES = [
    {
        "name": "Hall",
        "mode": "watch",
        "points": [[0.03, 0.07], [0.32, 0.07], [0.32, 0.55], [0.97, 0.55], [0.97, 0.96], [0.03, 0.96]],
    },
    {"name": "Window", "mode": "ignore", "points": [[0.57, 0.05], [0.9, 0.05], [0.9, 0.49], [0.57, 0.49]]},
]
MID_STRIDE_MS = 1700  # after the alarm, when the walker has come well into the picture


def photograph(page: Page, url: str) -> None:
    page.goto(url)
    page.request.put(f"{url}api/tuning", data={"sensitivity": 0.5, "zones": ZONES})
    for condition in ("Alarm", "Watching", "Alarm"):
        page.wait_for_function(
            "word => document.getElementById('condition').textContent === word",
            arg=condition,
            timeout=2000 * LENGTH_S,
        )
    page.wait_for_timeout(MID_STRIDE_MS)
    page.screenshot(path=PICTURE, quality=80, full_page=True)


def main() -> None:
    address = f"127.0.0.1:{free_port()}"
    with tempfile.TemporaryDirectory() as folder, chromium(shutil.which("chromium")) as browser:
        command = [*EDGEWATCH, "demo", "--out", folder, "--web", address]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
            try:
                next(line for line in demo.stdout if "The hallway is empty" in line)
                page = browser.new_page(viewport={"width": 1280, "height": 870}, locale="en-GB")
                photograph(page, f"http://{address}/")
            finally:
                demo.send_signal(signal.SIGINT)
                print(demo.communicate()[0])
    print(f"{PICTURE}: {PICTURE.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
