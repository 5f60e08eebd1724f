"""Whatever honest people do to a copy, it is not accused, and a removal does not hide behind it."""

import os
from functools import cache

import numpy as np
import pytest

from edge.demo.scene import hallway, with_walker
from tests.support.copier import Chain
from tests.support.evidence import checked, seal_for
from tests.support.forger import Saving, save

RATE_HZ, FRAMES = 10, 40
MORE = int(os.environ.get("EDGEWATCH_CHAINS", 1))  # times as many, for a longer search
SEEDS = {
    (192, 144): range(5 * MORE),
    (1280, 720): range(1001, 1001 + MORE),
    (1920, 1080): range(2000, 2000 + MORE),
}


@pytest.fixture(scope="module")
def filmed(tmp_path_factory):
    @cache
    def film(size):
        view = hallway(*size).clip(0, 255).astype(np.uint8)
        pictures = [with_walker(view, x).astype(np.uint8) for x in np.linspace(-0.2, 1.2, FRAMES)]
        path = tmp_path_factory.mktemp("chains") / "original.mp4"
        return view, pictures, save(path, pictures, RATE_HZ, Saving(crf=18, preset="ultrafast"))

    return film


@pytest.mark.parametrize(("size", "seed"), [(size, seed) for size in SEEDS for seed in SEEDS[size]], ids=str)
def test_honest_chains_are_never_forged_and_never_clear_a_removal(filmed, tmp_path, size, seed):
    view, pictures, original = filmed(size)
    chain, seal = Chain(seed), seal_for(original, tmp_path / "seal")
    honest = checked(chain.save(tmp_path / "honest.mp4", pictures, RATE_HZ), seal)
    has_overlay = "watermarked" in str(chain)
    assert honest.verdict in ("consistent", *["inconclusive"] * has_overlay), f"{chain}: {honest.summary}"

    gone = range(FRAMES // 2 - 6, FRAMES // 2 + 6) if seed % 2 else range(FRAMES // 2, FRAMES)
    erased = [view if number in gone else picture for number, picture in enumerate(pictures)]
    edited = checked(chain.save(tmp_path / "edited.mp4", erased, RATE_HZ), seal)
    assert edited.verdict != "consistent", f"{chain}: {edited.summary}"
