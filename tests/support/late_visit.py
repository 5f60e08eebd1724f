"""A hallway that is empty for long enough to doze, and is then crossed, as a network camera sends it."""

from functools import cache

import av
import numpy as np

from edge.demo.scene import filmed, hallway, with_walker

RATE_HZ, WALK_S = 10, (29.3, 32.3)


@cache
def pictures():
    view, rng = hallway(320, 180), np.random.default_rng(0)
    stills = [filmed(view, rng, noise=1.0) for _ in range(13)]
    shares = (np.arange(40 * RATE_HZ) / RATE_HZ - WALK_S[0]) / (WALK_S[1] - WALK_S[0])
    return [
        filmed(with_walker(view, share), rng, 1.0) if 0 <= share < 1 else stills[index % 13]
        for index, share in enumerate(shares)
    ]


def late_visit(path, codec="libx264", seconds=34, **options):
    options = {"preset": "veryfast", "crf": "23", "g": "20", "bf": "0", "sc_threshold": "0"} | options
    with av.open(str(path), "w") as output:
        stream = output.add_stream(codec, rate=RATE_HZ, options={k: v for k, v in options.items() if v})
        stream.width, stream.height = 320, 180
        for picture in pictures()[: seconds * RATE_HZ]:
            output.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="bgr24")))
        output.mux(stream.encode())
    return path
