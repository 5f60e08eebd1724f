"""The maps of each copy with their truth, and batches of parts of them."""

import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, get_args

import cv2
import numpy as np
from msgspec.structs import replace

from edge.config.forensics import ForensicsSettings, Method
from edge.core.values import Floats, Pixels
from edge.forensics.passive.fills.maps import Maps
from edge.forensics.passive.fills.windows import Window, Windows
from edge.sources.video_file import VideoFile
from tools.removals.copies import AS_IT_CAME, Copy
from tools.simulator.chance import Chance

_SHAPE = (28, 36)  # of a part, in blocks
_GAIN_SPREAD, _LEVEL_SPREAD = 0.15, 0.3  # of the maps that change, and of the usual ones
_OTHER_METHOD_EVERY = 12  # copies. The network has to know the sequential tests too, but they are slow.


class Example(NamedTuple):
    """One window of a copy."""

    copy: Copy
    maps: Maps
    truth: Pixels  # the share of each block of each picture that was filled, up to 255
    rate_hz: float


class Place(NamedTuple):
    example: Example
    picture: int
    row: int
    column: int


def measure(copy: Copy, folder: Path) -> None:
    """Saves the copy's examples, unless that was done before."""
    if (listing := folder / f"{Path(copy.video).stem}.npz").exists():
        return
    settings, methods = copy.settings(), get_args(Method)
    turn = zlib.crc32(listing.name.encode()) % _OTHER_METHOD_EVERY
    if turn < len(methods) and copy.quality != AS_IT_CAME:
        settings = replace(settings, method=methods[turn])
    holes, arrays = copy.holes(), {}
    for part, window in enumerate(_windows(copy, settings)):
        maps, truth = Maps.of(window, settings), np.zeros(window.blocks.y.shape, np.uint8)
        if holes is not None:
            truth[:] = [
                cv2.resize(holes[n] * np.uint8(255), truth.shape[:0:-1], interpolation=cv2.INTER_AREA)
                for n in window.frames
            ]
        np.save(listing.with_suffix(f".{part}.npy"), maps.changing)
        arrays |= {f"usual{part}": maps.usual, f"truth{part}": truth, f"rate{part}": window.rate_hz}
    np.savez_compressed(listing, **arrays)


def examples_of(copy: Copy, folder: Path) -> Iterator[Example]:
    listing = folder / f"{Path(copy.video).stem}.npz"
    with np.load(listing) as arrays:
        for part in range(len(arrays) // 3):
            maps = Maps(np.load(listing.with_suffix(f".{part}.npy")), arrays[f"usual{part}"])
            yield Example(copy, maps, arrays[f"truth{part}"], float(arrays[f"rate{part}"]))


def _windows(copy: Copy, settings: ForensicsSettings) -> Iterator[Window]:
    windows = Windows(settings)
    with VideoFile(Path(copy.video)) as video:
        yield from filter(None, (windows.add(each, video.rotation_degrees) for each in video.decoded()))
    yield from filter(None, [windows.latest()])


def any_place(examples: Sequence[Example], chance: Chance) -> Place:
    example = examples[chance.integers(len(examples))]
    return Place(example, *chance.integers(example.truth.shape))


def filled_place(examples: Sequence[Example], chance: Chance) -> Place:
    """The examples all have a fill."""
    example = examples[chance.integers(len(examples))]
    picture = chance.choice(np.flatnonzero(example.truth.any(axis=(1, 2))))
    return Place(example, picture, *chance.choice(np.argwhere(example.truth[picture])))


def batch(places: Sequence[Place], chance: Chance) -> tuple[Floats, Floats]:
    """The maps around each place, disguised and mirrored, and their truth: -1 beyond the picture."""
    count = len(_cut(places[0], np.s_[..., :1, :1]))
    inputs = np.zeros((len(places), count, *_SHAPE), np.float32)
    truths = np.full((len(places), 1, *_SHAPE), -1, np.float32)
    for place, seen, truth in zip(places, inputs, truths, strict=True):
        room = np.maximum(np.subtract(place.example.truth.shape[1:], _SHAPE), 0)
        top, left = np.clip(place[2:] - chance.uniform(0.2, 0.8, 2) * _SHAPE, 0, room).astype(int)
        part = np.s_[..., top : top + _SHAPE[0], left : left + _SHAPE[1]]
        mirror = np.s_[..., :: chance.pick(1, 1, -1), :: chance.pick(1, -1)]
        filled = place.example.truth[place.picture][part]
        maps = _disguised(_cut(place, part), place.example.maps, chance)
        seen[:, : len(filled), : filled.shape[1]] = maps[mirror]
        truth[:, : len(filled), : filled.shape[1]] = filled[mirror] / 255
    return inputs, truths


def _disguised(seen: Floats, maps: Maps, chance: Chance) -> Floats:
    """As if from another camera. There are so few that the network would learn each by heart."""
    changing, usual = maps.changing.shape[1], len(maps.usual)
    gains = np.exp(chance.normal(0, _GAIN_SPREAD, changing))
    seen[:-usual] *= np.resize(np.float32(gains), (len(seen) - usual, 1, 1))  # alike at every moment
    seen[-usual:] += np.float32(chance.normal(0, _LEVEL_SPREAD, (usual, 1, 1)))
    return seen


def _cut(place: Place, part: tuple) -> Floats:
    return Maps(*(maps[part] for maps in place.example.maps)).around(place.picture)
