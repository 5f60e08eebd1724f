import numpy as np
import pytest
from msgspec.structs import replace

from edge.seal.format import read_seal, sign
from edge.seal.samples import pack
from edge.seal.summary import LONGEST_S, PARTS, movements_in
from tests.seal.test_format import CLAIM, KEY, noise

BUSY = pack(noise(100, 100))


def test_a_still_clip_has_only_its_view_and_a_long_or_empty_one_nothing():
    assert len(pack(noise(15, 1, interval_s=2)).summary) == PARTS
    assert pack([]).summary == pack(noise(3, 50, interval_s=LONGEST_S)).summary == b""


def test_a_short_faint_visit_is_kept_beside_a_flash_of_light():
    grids = np.full((300, 72, 64), 20, np.uint8)
    grids[100:] = 200
    grids[250:253, 8:12, 4:8] = 204
    movements, _ = movements_in([pack(zip(np.arange(300) / 10, grids, strict=True)).summary])
    assert [2 * 16 + 1] in [np.flatnonzero(each).tolist() for each in movements]


@pytest.mark.parametrize(
    ("clip_id", "fits"), [("x" * 255, True), ("\1" * 255, False)], ids=["long", "escaped"]
)
def test_the_header_keeps_its_limit_with_the_longest_names(clip_id, fits):
    claim = replace(CLAIM, camera="\1" * 64, clip_id=clip_id, chain="all-day", run="x" * 64)
    assert len(BUSY.summary) == 9 * PARTS
    assert read_seal(sign(claim, BUSY, KEY)).packed.summary == BUSY.summary * fits
