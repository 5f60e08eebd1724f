"""True times from a file's stamps, which may be sparse or negative, and may repeat, wrap or start again."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, count, pairwise
from statistics import median
from typing import TypeVar

import av

from edge.sources.codecs.decoder import DEEPEST_REORDERING, Decoder, context_for
from edge.sources.demuxing.demuxer import Demuxer

Item = TypeVar("Item")
Timed = tuple[av.Packet, float]

_LEAST_STEP_S = 0.001
_PAUSE_FRAMES = 10  # a step longer than this many is a pause in recording, and says nothing of the rate


def rate_of(stamps_s: Iterable[float | None]) -> float | None:
    """Frames a second, leaving out pauses and new beginnings."""
    numbered = [(number, stamp_s) for number, stamp_s in enumerate(stamps_s) if stamp_s is not None]
    steps = [(b - a, to_s - from_s) for (a, from_s), (b, to_s) in pairwise(numbered)]
    if not (rises_s := [step_s for _, step_s in steps if step_s > 0]):
        return None
    longest_s = _PAUSE_FRAMES * median(rises_s)
    frames, spans_s = zip(*(step for step in steps if abs(step[1]) <= longest_s), strict=True)
    return sum(frames) / sum(spans_s) if sum(spans_s) > 0 else None


def true_times(stamped: Iterable[tuple[Item, float | None]], rate_hz: float) -> Iterator[tuple[Item, float]]:
    """Each frame, in the order shown, with a time that rises from 0.

    Stamps that rise keep their distances, pauses included. A frame whose stamp is missing, repeated or
    astray from both its neighbours follows the one before at the recent rate, and so does a new beginning.
    """
    step_s = 1 / rate_hz
    time_s, offset_s, trusted_s, frames_since = -step_s, 0.0, math.inf, 0
    for current, following in pairwise(chain(stamped, [None])):
        assert current
        (item, stamp_s), next_s = current, following[1] if following else None
        frames_since += 1
        if stamp_s is None or stamp_s == trusted_s or _is_astray(trusted_s, stamp_s, next_s):
            time_s += step_s
        else:
            if stamp_s < trusted_s:
                offset_s = time_s + step_s - stamp_s
            elif frames_since > 1 and stamp_s - trusted_s < frames_since * _PAUSE_FRAMES / rate_hz:
                step_s = max((stamp_s - trusted_s) / frames_since, _LEAST_STEP_S)
            time_s = stamp_s + offset_s if stamp_s + offset_s > time_s else time_s + _LEAST_STEP_S
            trusted_s, frames_since = stamp_s, 0
        yield item, time_s


def _is_astray(before_s: float, stamp_s: float, after_s: float | None) -> bool:
    return after_s is not None and before_s < after_s and not before_s < stamp_s <= after_s


def timed_packets(demuxer: Demuxer, rate_hz: float, is_fully_stamped: bool) -> Iterator[Timed]:
    """Each packet, in decoding order, with the time from the start at which it is shown."""
    if not demuxer.reorders:
        return true_times(demuxer.pictures(), rate_hz)
    if is_fully_stamped:
        return _joined_at_keyframes(demuxer, rate_hz)
    return ((packet, place / rate_hz) for packet, place in _in_showing_order(demuxer))


def _joined_at_keyframes(demuxer: Demuxer, rate_hz: float) -> Iterator[Timed]:
    """Among B-frames stamps step back all the time, so only a long step or a keyframe's begins anew."""
    offset_s, latest_s = None, -1 / rate_hz
    for packet, stamp_s in demuxer.pictures():
        if stamp_s is None:
            stamp_s = latest_s + 1 / rate_hz - (offset_s or 0)
        allowed_s = 0 if packet.is_keyframe else DEEPEST_REORDERING / rate_hz
        if offset_s is None or stamp_s + offset_s <= latest_s - allowed_s:
            offset_s = latest_s + 1 / rate_hz - stamp_s
        latest_s = max(latest_s, stamp_s + offset_s)
        yield packet, stamp_s + offset_s


def _in_showing_order(demuxer: Demuxer) -> Iterator[tuple[av.Packet, int]]:
    """Only a decoder knows where unstamped B-frames belong, so number the packets and ask one."""
    context = context_for(demuxer.stream.codec_context.name)
    context.extradata = demuxer.stream.codec_context.extradata
    decoder, shown = Decoder(context), count()
    waiting: deque[av.Packet] = deque()
    places: dict[int | None, int] = {}
    for number, (packet, _) in enumerate(chain(demuxer.pictures(), [(None, None)])):
        waiting += [] if packet is None else [packet]
        places.update((frame.pts, next(shown)) for frame in decoder.decode(packet, number))
        while waiting and (waiting[0].pts in places or len(waiting) > DEEPEST_REORDERING or packet is None):
            oldest = waiting.popleft()
            if oldest.pts in places:
                yield oldest, places.pop(oldest.pts)
