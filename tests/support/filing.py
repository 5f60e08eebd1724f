"""Stores of sealed clips, cut from a real stream without a daemon."""

import functools
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from edge.archive.catalogue import ALL_DAY, Clip
from edge.archive.ids import Ids
from edge.archive.index import ALL_DAY_INDEX_NAME, Index
from edge.archive.search import Found, Stored
from edge.core.problems import Problems
from edge.export.incident import incident_of
from edge.recording.segment import Segment
from edge.recording.store import Store
from tests.support.rig import settings_from, walker_pictures
from tests.support.videos import encode, played
from tests.support.waiting import StillClock

START = "2027-01-15T08:16:40Z"  # the time of a stream's first frame


@functools.cache
def stream(size=(160, 120), **options):
    """Six seconds at 10 fps, with a keyframe each second. No two frames are alike."""
    pictures = walker_pictures(size) + [np.flipud(picture).copy() for picture in walker_pictures(size)]
    with tempfile.TemporaryDirectory() as folder:
        path = encode(Path(folder, "stream.mp4"), pictures, **{"sc_threshold": "0"} | options)
        packets = played(path).packets
    return [replace(p, time_s=p.time_s - packets[0].time_s) for p in packets]


class Cabinet:
    """The alarms' store and the all-day one, as the daemon joins them."""

    def __init__(self, state, name="door", clock=None, mqtt=(), **recording):
        state.mkdir(exist_ok=True)
        self.clock = clock = clock or StillClock()
        self.ids, self.problems = ids, problems = Ids(clock), Problems(clock)
        settings = settings_from(name=name, mqtt=dict(mqtt), recording={"min_free_mb": 0} | recording)
        self.indexes = (
            Index(state, ids, clock, problems),
            Index(state, ids, clock, problems, ALL_DAY_INDEX_NAME),
        )
        self.all_day = Store(state, settings, self.indexes[1], ids, clock, problems, chain=ALL_DAY)
        self.alarms = Store(state, settings, self.indexes[0], ids, clock, problems, expendable=self.all_day)

    def file(self, packets, store=None, events=(), later_s=0.0, samples=()):
        segment = Segment(self.ids.new(), list(events), samples=[(1000 + t, grid) for t, grid in samples])
        segment.extend([replace(p, time_s=1000 + later_s + p.time_s) for p in packets])
        return (store or self.alarms).save(segment)

    def close(self):
        for index in self.indexes:
            index.close()

    def file_now(self, store=None, events=(), kilobytes=0, seconds=1):
        """A clip of about this size, which ends at this moment."""
        first, *rest = stream(crf="30")[: 10 * seconds]  # small, whatever the library's default
        filler = b"\0\0\1\x0c" + b"\xff" * 1024 * kilobytes + b"\x80"
        later_s = self.clock.now_s() - seconds - 1000
        return self.file([replace(first, data=first.data + filler), *rest], store, events, later_s)


def exhibits_of(videos):
    return incident_of(Found("event", [Stored(Clip(video.stem), video.parent) for video in videos])).exhibits
