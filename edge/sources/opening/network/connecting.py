"""Opens a network camera, however long it takes, without holding up the thread that asked."""

import errno
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, closing

import av

from edge.sources.demuxing.demuxer import READ_TIMEOUT_S, Connection, Demuxer
from edge.sources.opening.network.address import Address
from edge.sources.opening.network.faults import status_of, unanswered
from edge.sources.opening.network.tls import Tunnel
from edge.sources.source import Sink

PATIENCE_S = 75.0  # a battery camera wakes first, and some servers send nothing until the next keyframe
HEAD_START_S = 9.0  # then the wait is reported, and the next way is tried beside the first
PROBING = {"analyzeduration": "500000", "fpsprobesize": "0"}
_TURN_S = 0.25
_CHECKS_PARTS_OF_PLAYLISTS = av.library_versions["libavformat"][0] >= 63  # whatever `tls_verify` says


def open_with_ffmpeg(address: Address, options: dict[str, str], is_playlist: bool = False) -> Connection:
    options = options | PROBING | {"protocol_whitelist": "rtsp,rtsps,rtp,srtp,udp,tcp,tls,http,https,crypto"}
    with ExitStack() as carriers:
        if address.is_tls and (address.ca_file or (is_playlist and _CHECKS_PARTS_OF_PLAYLISTS)):
            if address.scheme == "https":
                options["headers"] = f"Host: {address.authority}\r\n"
            address = carriers.enter_context(closing(Tunnel(address, PATIENCE_S))).entrance
            options["protocol_whitelist"] = "rtsp,rtp,tcp,http,crypto"  # no TLS that goes unchecked
        elif address.is_tls:
            options["tls_verify"] = "0"  # FFmpeg 9 checks unless told not to
        return Demuxer(address.url_with_login, options, carriers, timeout=(PATIENCE_S, READ_TIMEOUT_S))


def first_to_open(
    ways: Sequence[Callable[[], Connection]], address: Address, sink: Sink, stopping: threading.Event
) -> Connection | None:
    """The earlier ways are preferred, and so are their errors. None if stopped meanwhile."""
    began_s, attempts, chosen = time.monotonic(), [_begin(ways[0])], None
    try:
        while not stopping.is_set():
            pending = [attempt for attempt in attempts if not attempt.done()]
            if any(map(_has_opened, attempts)):
                wait(attempts[:1], 4 * _TURN_S)  # both may have waited for the same keyframe
                chosen = next(filter(_has_opened, attempts))
                return chosen.result()
            is_slow, is_last = time.monotonic() - began_s > HEAD_START_S, len(attempts) == len(ways)
            error = None if attempts[0] in pending else attempts[0].exception()
            if error and (is_final(error) or (is_last and not pending)):
                was_turned_down = getattr(error, "errno", None) == errno.EPROTONOSUPPORT
                raise (attempts[-1].exception() if was_turned_down else None) or error
            if (error or is_slow) and not is_last:
                attempts.append(_begin(ways[len(attempts)]))
            if is_slow:
                sink.take_outage(f"{address.label}: {unanswered(address)}")
            wait(pending, _TURN_S, FIRST_COMPLETED)
        return None
    finally:
        for attempt in attempts:
            if attempt is not chosen:
                attempt.add_done_callback(_discard)


def _begin(way: Callable[[], Connection]) -> Future[Connection]:
    """Not on an executor, whose threads Python would wait for at its exit."""
    attempt: Future[Connection] = Future()

    def run() -> None:
        try:
            attempt.set_result(way())
        except Exception as error:
            attempt.set_exception(error)

    threading.Thread(target=run, name="connecting", daemon=True).start()
    return attempt


def _has_opened(attempt: Future[Connection]) -> bool:
    return attempt.done() and not attempt.exception()


def _discard(attempt: Future[Connection]) -> None:
    if _has_opened(attempt):
        attempt.result().close()


def is_final(error: BaseException) -> bool:
    """No other way could help, and a second refused login would hasten a lock-out."""
    return status_of(error) in (401, 403, 404) or isinstance(error, ConnectionRefusedError | av.ExitError)
