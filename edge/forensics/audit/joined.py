"""Holds an export's joined videos against its verified clips, packet by packet.

It shares no logic with the code that joins them, so it also judges what other releases have joined.
"""

import hashlib
import re
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from datetime import timedelta
from itertools import chain, dropwhile
from pathlib import Path
from typing import NamedTuple

import av

from edge.archive.catalogue import Clip
from edge.archive.search import Stored
from edge.archive.showing import showing_order
from edge.archive.span import NO_GAP, Span, moment_of
from edge.core.errors import InputError
from edge.seal.format import Claim
from edge.sources.codecs.packetiser import Packetiser
from edge.sources.codecs.syntax import SYNTAXES
from edge.sources.demuxing.boxes import header_boxes
from edge.sources.opening.file import open_demuxer

_SAME_S = 0.002  # a seal and an edit list each round to milliseconds
_LONGEST_OVERLAP = 100_000  # pictures


class Fault(Exception):
    def __init__(self, video: Path, text: str) -> None:
        self.video, self.text = video, f"This joined video is not the sealed clips: {text}."


class _Picture(NamedTuple):
    video: Path
    number: int
    time_s: float
    digest: bytes
    headers: frozenset[bytes]  # the parameter sets and notes before it
    is_hidden: bool
    shape: object  # whatever tells a player to turn, mirror, stretch or crop it


def joined_videos(files: list[Path]) -> list[Path]:
    """In order, if these are the files of an export."""
    is_export = any(path.name in ("camera.pub", "README.html", "SHA256SUMS") for path in files)
    videos = (path for path in files if is_export and re.fullmatch(r"video(-\d+)?\.mp4", path.name))
    return sorted(videos, key=lambda path: (len(path.name), path.name))


def fault_in(videos: list[Path], clips: Mapping[Path, Claim]) -> Fault | None:
    """The first place at which the videos depart from the clips, if they do."""
    faults = []
    try:
        for order in dict.fromkeys(map(tuple, _orders(clips))):
            try:
                _follow(videos, {path: clips[path] for path in order})
                return None
            except Fault as fault:
                faults.append(fault)
    except (InputError, av.FFmpegError) as error:
        return Fault(videos[0], f"they cannot be compared ({error})")
    return faults[0]


def _orders(clips: Mapping[Path, Claim]) -> Iterator[list[Path]]:
    """Those that an export may have. They differ only if the camera's clock went back."""
    runless = [Stored(Clip.claimed(claim), path.parent) for path, claim in clips.items() if not claim.run]
    spans = [stored.clip.span for stored in runless]
    guessed = showing_order(Span(min(spans).start, max(spans).end), runless) if spans else []
    runs = {stored.clip.id: stored.clip.run for stored in guessed}
    by_time = sorted(clips, key=lambda path: clips[path].start_time)
    yield sorted(by_time, key=lambda path: clips[path].run or runs.get(clips[path].clip_id) or "")
    if len({claim.chain for claim in clips.values()}) == 1:
        yield sorted(clips, key=lambda path: clips[path].sequence)
    if runless:
        yield by_time


def _follow(videos: list[Path], clips: Mapping[Path, Claim]) -> None:
    """Each clip has to follow the one before at once, without the pictures that the video already has."""
    joined = chain.from_iterable(map(_joined_pictures, videos))
    shown, last, end_s, genuine = next(joined, None), None, 0.0, set[bytes]()
    held: deque[tuple[_Picture, str | None, float]] = deque(maxlen=_LONGEST_OVERLAP)  # with run and time
    for path, claim in clips.items():
        pictures, start_s = list(_pictures(path)), moment_of(claim.start_time).timestamp()
        genuine.update(*(picture.headers for picture in pictures))
        if not pictures:
            raise InputError(f"{path.name} has no pictures")
        if shown and not shown.number and shown.digest == pictures[0].digest:
            end_s = 0.0
            held.clear()
        offset_s, pictures = _without_repeats(pictures, held, claim.run, start_s) or (end_s, pictures)
        for picture in pictures:
            where = f"{path.name} at {picture.time_s:.2f} s"
            if not shown or (picture.number and not shown.number):
                raise Fault(last.video if last else videos[0], f"it ends at {_clock(last)}, before {where}")
            if difference := _difference(shown, picture, offset_s, genuine):
                raise Fault(shown.video, f"at {_clock(shown)}, where {where} belongs, {difference}")
            held.append((shown, claim.run, start_s + picture.time_s))
            shown, last = next(joined, None), shown
        end_s = max(end_s, offset_s + claim.duration_s)
    if shown:
        raise Fault(
            shown.video, f"from {_clock(shown)} on, it has pictures that no verified clip accounts for"
        )


def _without_repeats(
    pictures: list[_Picture], held: deque[tuple[_Picture, str | None, float]], run: str | None, start_s: float
) -> tuple[float, list[_Picture]] | None:
    """Where the clip begins and what is new in it, if the video has its first picture already."""
    first = pictures[0]
    for shown, its_run, moment_s in held:
        is_alike = shown.digest == first.digest and its_run == run
        if is_alike and abs(moment_s - start_s - first.time_s) < NO_GAP.total_seconds():
            break
    else:
        return None
    offset_s, times_s = shown.time_s - first.time_s, defaultdict(list)
    for shown, _, _ in held:
        times_s[shown.digest].append(shown.time_s - offset_s)
    new = dropwhile(lambda each: any(abs(each.time_s - t) < _SAME_S for t in times_s[each.digest]), pictures)
    return offset_s, list(new)


def _difference(shown: _Picture, sealed: _Picture, offset_s: float, genuine: set[bytes]) -> str | None:
    if shown.digest != sealed.digest:
        return "it has another picture, so it was cut, reordered or encoded again"
    if shown.is_hidden and not sealed.is_hidden:
        return "an edit list hides the picture"
    if abs(late_s := shown.time_s - offset_s - sealed.time_s) > _SAME_S:
        return f"the picture comes {abs(late_s):.3f} s {'late' if late_s > 0 else 'early'}"
    if shown.shape != sealed.shape or not sealed.headers <= shown.headers <= genuine:
        return "its headers were rewritten, so the picture may be turned, cropped or shown otherwise"
    return None


def _joined_pictures(video: Path) -> Iterator[_Picture]:
    """Also refuses what some players would show and FFmpeg does not."""
    boxes, count, latest_s, longest_s = header_boxes(video), 0, 0.0, 1.0
    try:
        with open_demuxer(video) as file:
            if (tracks := max(len(file.container.streams), len(boxes[b"trak"]))) > 1:
                raise Fault(video, f"it has {tracks} tracks, and an export writes one")
            stated, length_s = file.stream.frames, (file.container.duration or 0) / av.time_base
        for picture in _pictures(video):
            longest_s, latest_s = max(longest_s, picture.time_s - latest_s), max(latest_s, picture.time_s)
            count += 1
            yield picture
    except (InputError, av.FFmpegError) as error:
        raise Fault(video, "it is damaged, or is no video") from error
    is_plain = all(edits[4:8] + edits[-4:] == b"\0\0\0\1\0\1\0\0" for edits in boxes[b"elst"])  # one, at 1x
    if count != stated or not is_plain or length_s > latest_s + 2 * longest_s:
        raise Fault(video, f"its header does not play just the {count} pictures up to {latest_s:.2f} s")


def _pictures(path: Path) -> Iterator[_Picture]:
    boxes = header_boxes(path)
    with open_demuxer(path) as file:
        codec, shape = file.stream.codec_context, None
        if not (syntax := SYNTAXES.get(codec.name)):
            raise InputError(f"{path.name} is neither H.264 nor H.265")
        packetiser = Packetiser(codec.name, stream=file.stream)
        for number, (demuxed, time_s) in enumerate(file.pictures()):
            is_hidden = demuxed.is_discard
            if packet := packetiser.packet(demuxed, time_s or 0.0):
                head, slices = syntax.split(packet.data)
                # The packetiser adds a recovery point of its own, depending on what came before.
                headers = frozenset(head) - {syntax.recovery_point(syntax.recovery_steps(head) or 0)}
                sequences = (unit for unit in head if syntax.kind(unit) == syntax.parameter_sets[-2])
                shape = shape or (
                    [box[-64:-28] for box in boxes[b"mvhd"]] + [box[-44:-8] for box in boxes[b"tkhd"]],
                    file.stream.sample_aspect_ratio or 1,
                    boxes[b"clap"],
                    all(unit in (codec.extradata or b"") for unit in sequences),
                )
                digest = hashlib.sha256(slices).digest()
                yield _Picture(path, number, packet.time_s, digest, headers, is_hidden, shape)


def _clock(picture: _Picture | None) -> str:
    centiseconds = round(100 * max(picture.time_s, 0)) if picture else 0
    return f"{timedelta(seconds=centiseconds // 100)}.{centiseconds % 100:02}"
