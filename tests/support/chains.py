"""Folders of sealed clips, as a camera or a hub leaves them. The videos are only bytes."""

import hashlib
from datetime import UTC, datetime, timedelta

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from edge.core.clock import iso_time
from edge.seal.format import Claim, sign
from edge.seal.samples import pack

KEY, OTHER_KEY = (Ed25519PrivateKey.from_private_bytes(bytes([number]) * 32) for number in (1, 2))


def sha256(data):
    return hashlib.sha256(data).hexdigest()


def sealed_clip(folder, number, after=None, key=KEY, size_bytes=100, **changes):
    """Returns the video's path. `after` is the video that comes before it in the chain."""
    folder.mkdir(parents=True, exist_ok=True)
    video = folder / f"c{number:03}.mp4"
    video.write_bytes(str(number).encode().ljust(size_bytes))
    claim = {
        "camera": "door",
        "clip_id": video.stem,
        "start_time": iso_time(datetime(2027, 3, 1, tzinfo=UTC) + timedelta(minutes=number % 1000)),
        "duration_s": 10,
        "sequence": number,
        "previous": after and sha256(after.with_suffix(".seal").read_bytes()),
        "video_sha256": sha256(video.read_bytes()),
    }
    video.with_suffix(".seal").write_bytes(sign(Claim(**claim | changes), pack([]), key))
    return video


def sealed_chain(folder, count, **options):
    videos = [None]
    for number in range(1, count + 1):
        videos.append(sealed_clip(folder, number, videos[-1], **options))
    return videos[1:]


def remove(*videos):
    for video in videos:
        video.unlink()
        video.with_suffix(".seal").unlink()
