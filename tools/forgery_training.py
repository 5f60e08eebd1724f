"""Makes the copies, honest or pasted or cut, from which tools/forgery_fit.py fits the model.

    python -m tools.forgery_training FOOTAGE COPIES [--takes 39] [--crops 1]

FOOTAGE has a folder for each fixed camera, with unedited videos in it. Beside a video, NAME.span may give
the first and last frame to use. A drawn camera is added. Takes already made are kept.
"""

import argparse
import itertools
import json
import zlib
from pathlib import Path

import av
import cv2
import numpy as np

from edge.demo.scene import hallway
from tests.support import forger
from tests.support.forger import Saving
from tools.forgery_cases import OBJECT
from tools.forgery_staging import DECOYS, blend, walkers_alike

DRAWN = "drawn"
QUALITIES = {"fine": (10, 17), "usual": (18, 24), "poor": (25, 31)}  # x264's CRF
TRUTH_PX = 160
LARGE_EVERY = 13  # takes, of which one is filmed at 720p or 1080p


def decoded(path, first=0, stop=None, step=1):
    with av.open(str(path)) as container:
        frames = itertools.islice(container.decode(video=0), first, stop, step)
        return [frame.to_ndarray(format="bgr24") for frame in frames]


def span_of(path):
    if path.with_suffix(".span").exists():
        return [int(frame) for frame in path.with_suffix(".span").read_text().split()]
    with av.open(str(path)) as container:
        return [0, sum(packet.size > 0 for packet in container.demux(video=0))]


def stretch_of(path, rng, most_frames):
    """About nine seconds from anywhere in the video, and the rate."""
    with av.open(str(path)) as container:
        rate_hz = round(container.streams.video[0].guessed_rate)
    first, last = span_of(path)
    step = 2 if rate_hz > 20 and (most_frames < 150 or rng.random() < 0.5) else 1
    count = min(int(np.clip(rng.uniform(8, 11) * rate_hz / step, 90, most_frames)) * step, last - first)
    first = int(rng.integers(first, last - count + 1))
    return decoded(path, first, first + count, step), max(rate_hz // step, 7)


def drawn_stretch(rng, most_frames):
    rate_hz, view = int(rng.choice([10, 15, 20])), hallway(320, 240, int(rng.integers(1000)))
    view += cv2.GaussianBlur(rng.normal(0, rng.uniform(0, 25), view.shape[:2]), (0, 0), 0.8)[..., None]
    pictures = [view.clip(0, 255).astype(np.uint8) for _ in range(min(9 * rate_hz, most_frames))]
    walkers_alike(pictures, rate_hz, rng)
    return pictures, rate_hz


def any_stretch(videos, rng, most_frames):
    if not videos:
        return drawn_stretch(rng, most_frames)
    return stretch_of(videos[rng.integers(len(videos))], rng, most_frames)


def filmed(pictures, rate_hz, large_px, is_drawn, scratch, rng):
    """A take as a camera would have stored it: perhaps reframed, staged, and encoded once more."""
    height, width = pictures[0].shape[:2]
    scale = (large_px or min(max(width, height), rng.choice([320, 320, 320, 352, 384, 640]))) / max(
        width, height
    )
    size, flip = (int(width * scale) // 2 * 2, int(height * scale) // 2 * 2), rng.choice([1, -1])
    method = cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
    pictures = [cv2.resize(picture[:, ::flip], size, interpolation=method) for picture in pictures]
    decoys = rng.choice(DECOYS, rng.choice([0, 1, 1, 2]), replace=False)
    for decoy in decoys:
        decoy(pictures, rate_hz, rng)
    if len(decoys) or scale != 1 or is_drawn:
        if noise := rng.uniform(1, 3) * (scale > 1 or is_drawn or rng.random() < 0.4):
            cv2.setRNGSeed(int(rng.integers(1 << 30)))
            grain = np.empty(size[::-1], np.int16)
            for picture in pictures:
                cv2.add(picture, cv2.merge([cv2.randn(grain, 0, noise)] * 3), picture, dtype=cv2.CV_8U)
        camera = Saving(crf=int(rng.integers(12, 24)), keyframe_interval_s=rng.choice([1, 2, 4]))
        pictures = decoded(forger.save(scratch, pictures, rate_hz, camera))
        scratch.unlink()
    return pictures, rate_hz, [decoy.__name__ for decoy in decoys]


def through(pictures, fills, holes, rng):
    feather_px = rng.choice([0, 0, 0.004, 0.008]) * len(holes[0])
    edited = [picture.copy() for picture in pictures]
    for picture, fill, hole in zip(edited, fills, holes, strict=True):
        blend(picture, fill, hole.view(np.uint8), feather_px)
    return edited


def busy_moment(pictures, length, rng):
    """The start of a stretch, more likely one in which much moves."""
    steps = np.abs(np.diff([picture[::6, ::6, 1].astype(int) for picture in pictures], axis=0))
    motion = np.convolve((steps > 12).sum(axis=(1, 2)) + 0.01, np.ones(length), "valid")
    return int(rng.choice(len(motion), p=motion / motion.sum()))


def pasted(pictures, rate_hz, rng, elsewhere):
    """A box, or the moving things in it, from another moment and perhaps another place."""
    count, (height, width) = len(pictures), pictures[0].shape[:2]
    length = int(np.clip(rng.uniform(1.2, 4) * rate_hz, 14, count / 3.2))
    source = (
        busy_moment(pictures, length, rng)
        if elsewhere or rng.random() < 0.5
        else rng.integers(count - length)
    )
    start = rng.choice([start for start in range(count - length) if abs(start - source) >= length])
    moved = [cv2.absdiff(pictures[source + n], pictures[source + n + 1])[..., 1] for n in range(length)]
    busiest = cv2.minMaxLoc(cv2.blur(np.sum(moved, axis=0, dtype=np.float32), (width // 5, height // 5)))[3]
    half = (rng.uniform(0.1, 0.5) * width, rng.uniform(0.08, 0.25) * height)
    box = np.zeros((height, width), np.uint8)
    cv2.rectangle(box, np.subtract(busiest, half).astype(int), np.add(busiest, half).astype(int), 1, -1)
    shift = (0, 0)
    if elsewhere:
        towards_middle = np.sign(np.subtract((width / 2 + 0.5, height / 2 + 0.5), busiest))
        shift = (towards_middle * rng.uniform(0.1, 0.35, 2) * (width, height)).astype(int).tolist()
        start = source if rng.random() < 0.4 else start
    move = np.float32([[1, 0, shift[0]], [0, 1, shift[1]]])
    holes, fills = np.zeros((count, height, width), bool), list(pictures)
    for n in range(length):
        holes[start + n] = cv2.warpAffine(box, move, (width, height))
        fills[start + n] = cv2.warpAffine(pictures[source + n], move, (width, height))
    facts = {"spans": [[int(start), int(start + length)]], "source": int(source), "shift": shift}
    return through(pictures, fills, holes, rng), holes * np.uint8(OBJECT), facts


def moment(pictures, rate_hz, rng):
    return pasted(pictures, rate_hz, rng, elsewhere=False)


def place(pictures, rate_hz, rng):
    return pasted(pictures, rate_hz, rng, elsewhere=True)


def cut_of(pictures, rate_hz, rng):
    length = int(np.clip(rng.uniform(0.6, 2) * rate_hz, 7, len(pictures) / 6))
    return length + 8 + busy_moment(pictures[length + 8 : -length - 8], length, rng), length


def deleted(pictures, rate_hz, rng):
    at, length = cut_of(pictures, rate_hz, rng)
    return forger.with_frames_deleted(pictures, at, length), None, {"spans": [[at, at]]}


def looped(pictures, rate_hz, rng):
    at, length = cut_of(pictures, rate_hz, rng)
    facts = {"spans": [[at, at + length]], "source": at - length, "shift": (0, 0)}
    return forger.with_frames_looped(pictures, at, length), None, facts


def frozen(pictures, rate_hz, rng):
    at, length = cut_of(pictures, rate_hz, rng)
    return forger.with_frames_frozen(pictures, at, length), None, {"spans": [[at, at + length]]}


def joined(pictures, rate_hz, rng):
    """A stretch, over and over."""
    length = len(pictures) // 3
    first = busy_moment(pictures, length, rng)
    facts = {"spans": [[length, 3 * length]], "source": 0, "shift": (0, 0)}
    return pictures[first : first + length] * 3, None, facts


def honest(pictures, rate_hz, rng):
    return pictures, None, {}


def any_saving(rng, rate_hz, is_large):
    quality = rng.choice(list(QUALITIES))
    return quality, Saving(
        crf=int(rng.integers(*QUALITIES[quality], endpoint=True)),
        scale=1.0 if is_large else rng.choice([1.0, 1.0, 1.0, 0.75, 0.5, 0.5]),
        rate_hz=int(rng.choice([15, 25, 30])) if rate_hz > 10 and rng.random() < 0.08 else None,
        keyframe_interval_s=rng.choice([0.5, 1, 2, 2, 2, 10]),
        b_frames=rng.choice([0, 0, 3]),
        preset=str(rng.choice(["ultrafast", "superfast", *["veryfast"] * 6])),
    )


def whole_take(camera, videos, take, large_px, folder):
    """One take, edited in every way."""
    rng = np.random.default_rng(zlib.crc32(take.encode()))
    stretch = any_stretch(videos, rng, 90 if large_px else 200)
    staged = filmed(*stretch, large_px, not videos, folder / f"{take}.camera.mp4", rng)
    others = rng.choice([place, looped, frozen, joined], 1 if large_px else 2, replace=False)
    edits = (honest, moment, deleted, *others)
    return list(copies_of(camera, take, staged, edits, folder, rng))


def cropped_takes(camera, videos, take, folder):
    """Three parts of one view, each a small take with one edit: many more edits for the same work."""
    rng = np.random.default_rng(zlib.crc32(take.encode()))
    pictures, rate_hz = any_stretch(videos, rng, 150)
    height, width = pictures[0].shape[:2]
    for number in range(3):
        side = int(min(width, rng.uniform(0.5, 1) * max(width, 320), 320)) // 2 * 2
        rows = min(height, side * 3 // 4) // 2 * 2
        top, left = rng.integers(height - rows + 1), rng.integers(width - side + 1)
        part = [picture[top : top + rows, left : left + side] for picture in pictures]
        staged = filmed(part, rate_hz, 0, not videos, folder / f"{take}.camera.mp4", rng)
        edits = (honest, rng.choice([moment, moment, looped, deleted, deleted, place, joined]))
        yield from copies_of(camera, f"{take}{number}", staged, edits, folder, rng)


def copies_of(camera, take, staged, edits, folder, rng):
    pictures, rate_hz, decoys = staged
    for edit in edits:
        edited, truth, facts = edit(pictures, rate_hz, rng)
        quality, saving = any_saving(rng, rate_hz, max(pictures[0].shape) >= 1280)
        video = forger.save(folder / f"{take}.{edit.__name__}.mp4", edited, rate_hz, saving)
        if truth is not None:
            step = max(max(truth.shape[1:]) // TRUTH_PX, 1)
            np.savez_compressed(
                video.with_suffix(".npz"), truth=truth[:, step // 2 :: step, step // 2 :: step]
            )
        told = {"video": video.name, "camera": camera, "edit": edit.__name__, "quality": quality}
        yield told | {"rate_hz": rate_hz, "size": pictures[0].shape[1::-1], "decoys": decoys} | facts


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("footage", type=Path)
    parser.add_argument("copies", type=Path)
    parser.add_argument("--takes", type=int, default=39, help="whole takes, from each camera in turn")
    parser.add_argument("--crops", type=int, default=1, help="rounds of small takes from parts of each view")
    arguments = parser.parse_args()
    arguments.copies.mkdir(parents=True, exist_ok=True)
    cv2.setNumThreads(1)
    cameras = {DRAWN: []} | {
        folder.name: sorted(path for path in folder.iterdir() if path.suffix not in (".span", ".npz"))
        for folder in sorted(arguments.footage.iterdir())
    }
    unedited = [
        {"video": str(path.resolve()), "camera": camera, "edit": "honest", "quality": "as it came"}
        | {"frames": span_of(path)}
        for camera, videos in cameras.items()
        for path in videos
    ]
    (arguments.copies / "footage.json").write_text(json.dumps(unedited))
    for turn, camera in itertools.product(range(arguments.crops), cameras):
        if not (listing := arguments.copies / f"{camera}.{turn}-part.json").exists():
            copies = cropped_takes(camera, cameras[camera], listing.stem, arguments.copies)
            listing.write_text(json.dumps(list(copies)))
    turns = itertools.islice(itertools.product(range(arguments.takes), cameras), arguments.takes)
    for number, (turn, camera) in enumerate(turns, 1):
        large_px = 0 if number % LARGE_EVERY else 1280 if number % (3 * LARGE_EVERY) else 1920
        if not (listing := arguments.copies / f"{camera}.{turn}.json").exists():
            copies = whole_take(camera, cameras[camera], listing.stem, large_px, arguments.copies)
            listing.write_text(json.dumps(copies))


if __name__ == "__main__":
    main()
