"""Puts one take together, films it, and saves an honest and two forged copies of it."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import av
import cv2
import numpy as np

from edge.core.values import Pixels
from tests.support import forger
from tests.support.forger import Saving
from tools.forgery_staging import clock, flicker, machine, stumbles
from tools.removals.copies import HONEST, Copy
from tools.removals.fills import FILLS, grainy, holes_for, removed
from tools.removals.passers import Passer
from tools.removals.views import Footage, Framing, drawn_stretch, movers_in
from tools.simulator.chance import Chance
from tools.simulator.light import lighting
from tools.simulator.weather import weather

_FORGED_COPIES, _TRUTH_PX = 2, 160
_SMALL_STAGE_PX = 100_000  # light and weather are slow, so larger stages seldom get them
_DECOYS = ("plain", "plain", "faint", "faint", "reflection", "shade", "shade")


def save_take(
    stem: Path, chance: Chance, footage: Footage | None, cut_outs: list[list[Pixels]]
) -> Iterator[Copy]:
    cv2.setRNGSeed(int(chance.integers(1 << 30)))
    rate_hz = chance.pick(10, 10, 12, 15, 15, 25, 25, 25, 30)
    count = round(rate_hz * chance.uniform(4, 4 + 40 / rate_hz))
    source, is_visited = (
        footage.stretch(chance, count, rate_hz) if footage else (drawn_stretch(chance, count), False)
    )
    movers = movers_in(source) if is_visited else None
    framing = Framing.any(chance, source[0].shape[1::-1], _centre(movers, chance))
    pictures, times_s = [*map(framing.staged, source)], np.arange(len(source)) / rate_hz

    def pass_through(look: str, is_drawn: bool = True) -> Pixels:
        passer = Passer(chance, pictures[0], cut_outs, times_s, look)
        return np.array([passer.enter(each if is_drawn else None, n) for n, each in enumerate(pictures)])

    is_real = movers is not None and chance.odds(0.6)
    # The source's own encoding is kept in some takes. Nothing can be drawn in those.
    is_native = footage is not None and framing.size == source[0].shape[1::-1] and chance.odds(0.6)
    things = np.array([*map(framing.staged, movers)]) if is_real else pass_through("plain", not is_native)
    if chance.odds(0.4):
        things |= pass_through("plain", not is_native)
    if not is_native:
        for _ in range(chance.pick(0, 1, 1, 2)):
            pass_through(chance.pick(*_DECOYS))
        _disturb(pictures, rate_hz, chance)
        pictures = _filmed(pictures, framing, rate_hz, stem.with_suffix(".camera.mp4"), chance)

    holes = holes_for(things, framing.size, framing.side_px, chance)
    step = max(max(framing.size) // _TRUTH_PX, 1)
    np.savez_compressed(stem.with_suffix(".npz"), holes=holes[:, step // 2 :: step, step // 2 :: step])
    fills = chance.choice(list(FILLS), _FORGED_COPIES, replace=False, p=list(FILLS.values()))
    for fill in (None, *fills):
        edit, (quality, saving) = fill.__name__ if fill else HONEST, _any_saving(chance, framing.side_px)
        video = stem.with_suffix(f".{edit}.mp4")
        forger.save(video, removed(pictures, holes, fill, chance) if fill else pictures, rate_hz, saving)
        camera, share = (
            footage.clip.camera if footage else "drawn",
            min(max(framing.size) / framing.side_px, 1),
        )
        yield Copy(video.name, camera, edit, quality, framing.side_px, share, is_real)


def _centre(movers: list[Pixels] | None, chance: Chance) -> np.ndarray:
    """Of what is worth framing, in fractions."""
    if movers is None:
        return chance.random(2)
    visits = cv2.blur(np.sum(movers, axis=0, dtype=np.float32), (31, 31))
    return np.divide(cv2.minMaxLoc(visits)[3], visits.shape[::-1])


def _disturb(pictures: list[Pixels], rate_hz: int, chance: Chance) -> None:
    """In place: light, weather and machines, all of them honest."""
    size = pictures[0].shape[1::-1]
    odds = 0.35 if np.prod(size) < _SMALL_STAGE_PX else 0.06
    effects = weather(chance, size) if chance.odds(odds) else []
    effects += [lighting(chance, size, lambda time_s: 0.8)] if chance.odds(odds) else []
    start_s = chance.uniform(0, 60)
    for number, picture in enumerate(pictures if effects else ()):
        lit = picture.astype(np.float32)
        for effect in effects:
            lit = effect(lit, start_s + number / rate_hz)
        picture[:] = lit.clip(0, 255)
    for decoy in (machine, flicker):
        if chance.odds(odds / 3):
            decoy(pictures, rate_hz, chance)


def _filmed(
    pictures: list[Pixels], framing: Framing, rate_hz: int, scratch: Path, chance: Chance
) -> list[Pixels]:
    """Through a camera's sensor, denoiser and encoder."""
    noise, coarseness = (
        chance.pick(chance.between(0.6, 5), chance.uniform(1.5, 3)),
        chance.pick(1, 1, 1, 1.5, 2.5),
    )
    pictures = [cv2.resize(each, framing.size, interpolation=cv2.INTER_CUBIC) for each in pictures]
    pictures = [grainy(picture, noise, coarseness) for picture in pictures]
    if chance.odds(0.2):
        _denoise(pictures, chance.between(2, 6) * noise, chance.uniform(0.5, 0.9))
    for decoy, odds in ((clock, 0.2), (stumbles, 0.08)):
        if chance.odds(odds):
            decoy(pictures, rate_hz, chance)
    rate = (
        {"crf": int(chance.integers(14, 28))}
        if chance.odds(0.45)
        else {"bits_per_px": _bits(chance, framing.side_px, 0.06, 0.25)}
    )
    preset = chance.pick("ultrafast", "superfast", "veryfast", "veryfast", "veryfast")
    forger.save(
        scratch, pictures, rate_hz, Saving(keyframe_interval_s=chance.pick(1, 2, 2, 4), preset=preset, **rate)
    )
    with av.open(str(scratch)) as container:
        pictures = [frame.to_ndarray(format="bgr24") for frame in container.decode(video=0)]
    scratch.unlink()
    return pictures


def _denoise(pictures: list[Pixels], most_change: float, memory: float) -> None:
    """In place: what hardly changes is averaged over time, which leaves a ghost behind a faint walker."""
    for before, picture in pairwise(pictures):
        change = cv2.blur(cv2.cvtColor(cv2.absdiff(before, picture), cv2.COLOR_BGR2GRAY), (5, 5))
        still = (change < most_change).view(np.uint8)
        cv2.copyTo(cv2.addWeighted(before, memory, picture, 1 - memory, 0), still, picture)


def _bits(chance: Chance, side_px: int, least: float, most: float) -> float:
    """For each pixel, given the range at 720p. A smaller picture needs more."""
    return chance.between(least, most) * (1280 / side_px) ** 0.7


def _any_saving(chance: Chance, side_px: int) -> tuple[str, Saving]:
    quality = chance.pick("fine", "compressed", "half")
    how = {"crf": int(chance.integers(10, 19))}
    if quality == "half":
        how = {"crf": int(chance.integers(16, 24)), "scale": 0.5}
    elif quality == "compressed":
        by_rate = {"bits_per_px": _bits(chance, side_px, 0.03, 0.08)}
        how = chance.pick(by_rate, by_rate, {"crf": int(chance.integers(21, 28))}, {"crf": 23, "scale": 0.75})
        how |= {"codec": "mpeg4", "bits_per_px": 0.2} if chance.odds(0.08) else {}
    return quality, Saving(
        keyframe_interval_s=chance.pick(0.5, 1, 2, 2, 2, 10),
        b_frames=chance.pick(0, 0, 3),
        preset=chance.pick("ultrafast", "superfast", *["veryfast"] * 6),
        **how,
    )
