"""Opens a video file, and nothing that it names."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer

from edge.core.errors import InputError

MAX_PIXELS = 4096 * 4096

# Containers that hold their own pictures. FFmpeg would also "play" text, stills, and lists of other files.
_FORMATS = (
    "mov,matroska,avi,mpegts,mpeg,flv,live_flv,asf,ogg,mxf,nut,rm,wtv,dv,ivf,yuv4mpegpipe,swf,gif,apng,"
    "dhav,ifv,mxg,mpjpeg,mjpeg,jpeg_pipe,h264,hevc,vvc,av1,obu,m4v,mpegvideo,h261,h263,vc1,dirac"
)
# These keep no time at which a frame is shown, only the order of decoding.
UNTIMED_FORMATS = frozenset({"h264", "hevc", "vvc", "avi", "mjpeg", "mpjpeg", "jpeg_pipe"})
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
    (
        b"#EXTM3U",
        b"ffconcat",
        b"[playlist]",
        b"v=0",
    ): "not a video file but a playlist; name the video",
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


def open_file(path: Path, unwrapped: tuple[Any, str] | None = None) -> InputContainer:
    """`unwrapped` is a reader of the bare stream in it, and its codec, where FFmpeg cannot read the file."""
    head = head_of(path)
    source, format_name = unwrapped or (f"file:{path}", None)
    try:
        container = av.open(source, "r", format_name, container_options=dict(_OPTIONS), **LENIENT_TAGS)
    except av.FFmpegError as error:
        causes = (cause for heads, cause in _CAUSES_BY_HEAD.items() if head.startswith(heads))
        is_video = unwrapped or head[4:8] == b"ftyp"
        cause = "the video is truncated or damaged" if is_video else next(causes, "not a video file")
        raise InputError(f"{path}: {cause}") from error
    if not container.streams.video or container.streams.video[0].codec_context is None:
        container.close()
        raise InputError(f"{path}: holds no video that can be decoded")
    codec = container.streams.video[0].codec_context
    codec.thread_count, codec.options = 1, {"max_pixels": str(MAX_PIXELS)}
    return container


def packets_of(container: InputContainer) -> Iterator[av.Packet]:
    """The video's packets, less the empty one that marks the end."""
    return (packet for packet in container.demux(container.streams.video[0]) if packet.size)
