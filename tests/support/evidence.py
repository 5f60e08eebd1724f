"""Small filmed scenes for the forgery check, and ways to seal and check them without the command line."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from msgspec.structs import replace

from edge.config.forensics import ForensicsSettings
from edge.demo.scene import filmed, hallway, with_walker
from edge.forensics.check import check_video
from edge.forensics.edits import masks_of
from edge.seal.format import Claim, sign
from edge.seal.grid import grid_of
from edge.seal.keys import device_key, trusted_keys
from edge.seal.samples import pack
from edge.sources.video_file import VideoFile
from edge.system.files import sha256_of, state_directory

RATE_HZ = 20
WIDTH, HEIGHT = 192, 144
WALK_S = (1.4, 6.6)  # when the walker is in view


class Take(NamedTuple):
    pictures: list
    walker: np.ndarray  # a mask for each picture


@cache
def take(rippling=False, seed=0, places=None):
    """Eight seconds of a walker crossing the hallway, which may ripple like water all over."""
    rng = np.random.default_rng(seed)
    view = (
        hallway(WIDTH, HEIGHT, seed)
        + cv2.GaussianBlur(rng.normal(0, 22, (HEIGHT, WIDTH)), (0, 0), 0.8)[..., None]
    )
    ripple, pictures, masks = np.zeros((HEIGHT, WIDTH)), [], []
    for x in places or np.linspace(-0.4, 1.4, 8 * RATE_HZ):
        ripple = 0.9 * ripple + cv2.GaussianBlur(rng.normal(0, 14, ripple.shape), (0, 0), 1.2) * rippling
        empty = np.clip(view + ripple[..., None], 0, 255).astype(np.uint8)
        walked = with_walker(empty, x)
        pictures.append(filmed(walked, rng))
        masks.append((walked != empty).any(axis=2))
    return Take(pictures, np.stack(masks))


def seal_for(video, path, grids_from=None, keep=lambda time_s: True, **claims):
    """Seals as the daemon does. The grids may come from another video, which then is its second stream."""
    video = Path(video)
    with VideoFile(video) as clip, VideoFile(grids_from or video) as analysed:
        facts = (clip.width, clip.height, clip.rate_hz, grids_from is not None)
        claim = Claim(
            "hall", "clip", "2026-01-01T00:00:00Z", clip.duration_s, 0, None, sha256_of(video), *facts
        )
        samples = ((frame.time_s, grid_of(frame)) for frame in analysed.frames(10) if keep(frame.time_s))
        path.write_bytes(sign(replace(claim, **claims), pack(samples), device_key(state_directory())))
    return path


def checked(video, seal=None, deep=False, archives=(), **settings):
    return check_video(
        video, seal, trusted_keys(state_directory()), ForensicsSettings(**settings), deep, archives=archives
    )


def kinds(outcome):
    return [edit.kind for edit in outcome.listed_edits]


def pixel_f1(outcome, objects, unscored):
    """Of the outcome's masks against the true ones. Pixels that are only `unscored` count neither way."""
    found = np.zeros(objects.shape, bool)
    for frame, mask in masks_of(outcome.edits):
        size = objects.shape[:0:-1]
        found[frame] = cv2.resize(mask.view(np.uint8), size, interpolation=cv2.INTER_NEAREST_EXACT)
    hits, wrong = (found & objects).sum(), (found & ~objects & ~unscored).sum()
    return 2 * hits / max(hits + wrong + objects.sum(), 1)
