import json
import os
import pty
import re
import subprocess
import termios
import zlib
from html.parser import HTMLParser

import cv2
import pytest
from msgspec.structs import replace

from edge.seal.format import read_seal, sign
from edge.seal.keys import device_key, pin_key
from edge.seal.samples import Packed
from tests.support import forger
from tests.support.command import EDGEWATCH, assert_refused, edgewatch
from tests.support.evidence import RATE_HZ, checked, seal_for, take
from tests.support.forger import Saving, save
from tests.support.videos import spoil

PICTURES, WALKER = (part[20:100] for part in take())


@pytest.fixture
def clip(tmp_path):
    video = save(tmp_path / "clip.mp4", PICTURES, RATE_HZ, Saving(crf=14))
    seal_for(video, tmp_path / "clip.seal")
    return video


def check(*arguments):
    result = edgewatch("check", *arguments, "--json")
    assert result.stderr == ""
    return result.returncode, json.loads(result.stdout)


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.found = []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.found.append((tag, dict(attributes)))


def test_it_finds_the_seal_beside_a_clip_and_can_go_deep(clip, tmp_path):
    code, told = check(clip, "--deep", "--report", tmp_path / "report.html")
    assert (code, told["v"], told["verdict"], told["findings"]) == (0, 1, "authentic", [])
    assert (told["seal"]["camera"], told["passive"]["verdict"]) == ("hall", "no_evidence")
    assert "This is the original clip" in (tmp_path / "report.html").read_text()


def test_a_strangers_seal_passes_only_with_its_key_or_a_pin(clip, state, tmp_path):
    camera = state.rename(tmp_path / "camera")
    code, told = check(clip)
    assert (code, told["verdict"], told["seal"]["trusted"]) == (3, "inconclusive", False)
    assert "not trusted" in told["reason"]
    assert not state.exists()
    assert check(clip, "--key", camera / "device.pub")[1]["verdict"] == "authentic"
    pin_key(state, "hall", read_seal(clip.with_suffix(".seal").read_bytes()).public_key)
    assert check(clip)[1]["verdict"] == "authentic"


def test_an_edited_or_inflating_seal_is_never_authentic(clip, state):
    path = clip.with_suffix(".seal")
    good = path.read_bytes()
    bomb = sign(read_seal(good).claim, Packed(0, zlib.compress(bytes(10_000_000))), device_key(state))
    for seal, cause in ((good.replace(b"hall", b"yard"), "signature"), (bomb, "inflates")):
        path.write_bytes(seal)
        code, told = check(clip)
        assert (code, told["verdict"]) == (3, "inconclusive")
        assert cause in told["reason"]


def test_a_forgery_gets_findings_masks_and_a_page_that_stands_alone(clip, tmp_path, state):
    markup = "<script>alert(1)<img src=x>"
    seal = read_seal(clip.with_suffix(".seal").read_bytes())
    (tmp_path / "seal").write_bytes(
        sign(replace(seal.claim, camera=markup, clip_id=markup), seal.packed, device_key(state))
    )
    video = save(
        tmp_path / f"{markup}.mp4", forger.painted_over(PICTURES, forger.holes_around(WALKER)), RATE_HZ
    )
    code, told = check(
        video, "--seal", tmp_path / "seal", "--masks", tmp_path / "masks", "--report", tmp_path / "page"
    )

    (finding,) = told["findings"]
    assert (code, told["verdict"], finding["kind"]) == (1, "forged", "object_removed")
    assert finding["path"][0]["box"][0] < finding["path"][-1]["box"][0]
    mask = cv2.resize(
        cv2.imread(str(tmp_path / "masks/000060.png"), cv2.IMREAD_GRAYSCALE), WALKER.shape[:0:-1]
    )
    assert (mask[WALKER[60]] > 127).mean() > 0.8
    assert not (tmp_path / "masks/000000.png").exists()

    page = (tmp_path / "page").read_text()
    tags = Tags(page).found
    assert not [tag for tag, _ in tags if tag in ("script", "link", "a", "iframe")]
    assert all(attributes["src"].startswith("data:image/") for tag, attributes in tags if tag == "img")
    assert not re.search(r"url\(|@import", page)
    assert all(
        words in page for words in ("This video was edited", "What the camera sealed", "Place in the chain")
    )


def test_without_a_seal_it_says_that_it_proves_nothing(clip):
    clip.with_suffix(".seal").unlink()
    result = edgewatch("check", clip, "--method", "univariate")
    assert result.returncode == 0
    assert re.match(r"no_evidence: .* proves nothing", result.stdout)


@pytest.mark.parametrize(
    ("is_sealed", "frame", "place"),
    [(False, 40, "from 2.0 to 4.0 s"), (True, 40, "from 2.0 to 4.0 s"), (True, 0, "from 0.0 to 4.0 s")],
)
def test_a_damaged_copy_is_not_vouched_for_and_the_place_is_told(clip, tmp_path, is_sealed, frame, place):
    saving = Saving(keyframe_interval_s=2 if frame else 10)
    copy = spoil(save(tmp_path / "copy.mp4", PICTURES, RATE_HZ, saving), frame)
    outcome = checked(copy, clip.with_suffix(".seal") if is_sealed else None)
    assert (outcome.verdict, outcome.edits) == ("inconclusive", [])
    assert f"damaged {place}" in outcome.summary


def test_a_clip_that_was_sealed_with_damage_is_authentic_and_says_so(clip):
    outcome = checked(clip, seal_for(spoil(clip, 40), clip.with_suffix(".seal")))
    assert outcome.verdict == "authentic"
    assert "damaged from 2.0 to 4.0 s" in outcome.summary


def test_a_terminal_shows_progress(clip):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with os.fdopen(screen, "rb", buffering=0) as shown, os.fdopen(terminal, "wb") as stderr:
        subprocess.run(
            [*EDGEWATCH, "check", clip, "--deep"], stdout=subprocess.DEVNULL, stderr=stderr, check=True
        )
        assert b"Checking" in shown.read(200)


def test_bad_input_is_refused(clip, tmp_path):
    assert_refused(edgewatch("check", clip, "--seal", tmp_path / "missing"), "missing")
    assert_refused(edgewatch("check", clip, "--key", clip), "not an Ed25519 public key")
    assert_refused(edgewatch("check", clip, "--report", clip), "overwrite")
    clip.write_bytes(clip.read_bytes()[:3000])
    assert_refused(edgewatch("check", clip), "clip.mp4")
