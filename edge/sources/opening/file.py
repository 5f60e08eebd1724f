"""Opens a video file, and nothing that it names."""

from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import av

from edge.core.errors import InputError
from edge.sources.demuxing.card import CARD_CODECS, Card
from edge.sources.demuxing.demuxer import Demuxer
from edge.sources.source import SourceError

# Containers that hold their own pictures. FFmpeg would also "play" text, stills, and lists of other files.
_FORMATS = (
    "mov,matroska,avi,mpegts,mpeg,flv,live_flv,asf,ogg,mxf,nut,rm,wtv,dv,ivf,yuv4mpegpipe,swf,gif,apng,"
    "dhav,ifv,mxg,mpjpeg,mjpeg,jpeg_pipe,h264,hevc,vvc,av1,obu,m4v,mpegvideo,h261,h263,vc1,dirac"
)
# Cameras write tags in any encoding. PyAV 19 takes them as they come, and no longer has this option.
LENIENT_TAGS: dict[str, Any] = (
    {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
)
_OPTIONS = {
    "format_whitelist": _FORMATS,
    "protocol_whitelist": "file",
    "correct_ts_overflow": "0",  # it takes any long step back for a wrap, and adds 26 hours
}
_CAUSES_BY_HEAD = {
    (b"#EXTM3U", b"ffconcat", b"[playlist]", b"v=0"): "not a video file but a playlist; name the video",
    (b"\xff\xd8\xff", b"\x89PNG"): "not a video file but a still picture",
}


def head_of(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            head = file.read(16)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    if not head:
        raise InputError(f"{path}: the file is empty")
    return head


def open_demuxer(path: Path) -> Demuxer:
    head = head_of(path)
    with ExitStack() as carriers:
        card = carriers.enter_context(closing(Card(path))) if (codec := CARD_CODECS.get(head[:4])) else None
        try:
            container = av.open(
                card or f"file:{path}", "r", codec, container_options=dict(_OPTIONS), **LENIENT_TAGS
            )
            return Demuxer(container, carriers, card)
        except SourceError:
            raise InputError(f"{path}: holds no video that can be decoded") from None
        except av.FFmpegError as error:
            causes = (cause for heads, cause in _CAUSES_BY_HEAD.items() if head.startswith(heads))
            is_video = card or head[4:8] == b"ftyp"
            cause = "the video is truncated or damaged" if is_video else next(causes, "not a video file")
            raise InputError(f"{path}: {cause}") from error
