"""HTTP cameras. What one sends, not what it calls it, decides how it is read."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing
from http.client import RemoteDisconnected

import av

from edge.core.clock import Clock
from edge.sources.demuxing.demuxer import Connection, Demuxer, Stamped
from edge.sources.demuxing.jpegs import JPEG_START, PICTURE_TIMEOUT_S, Body, JpegConnection
from edge.sources.opening.file import LENIENT_TAGS
from edge.sources.opening.network.address import Address
from edge.sources.opening.network.client import HttpClient, NoHttp
from edge.sources.opening.network.connecting import PATIENCE_S, PROBING, first_to_open, open_with_ffmpeg
from edge.sources.opening.network.faults import Refusal, status_of, unanswered, words_for
from edge.sources.opening.network.tls import unexpected_tls
from edge.sources.source import Sink, SourceError

_HEAD_BYTES = 256


class HttpCamera:
    def __init__(self, address: Address, rate_hz: int, clock: Clock) -> None:
        self.label, self._address, self._rate_hz, self._clock = address.label, address, rate_hz, clock

    def connect(self, sink: Sink, stopping: threading.Event) -> Connection | None:
        try:
            return first_to_open([lambda: self._open(stopping)], self._address, sink, stopping)
        except (TimeoutError, av.ExitError):
            raise SourceError(unanswered(self._address)) from None
        except RemoteDisconnected:
            mend = f"check the path in {self._address.setting}, and how many viewers it allows"
            raise SourceError(f"the camera hung up without an answer; {mend}") from None
        except (ConnectionResetError, NoHttp, Refusal) as error:
            # A server that wants TLS resets the connection, sends an alert, or calls the request bad.
            if status_of(error) in (None, 400) and (cause := unexpected_tls(self._address)):
                raise SourceError(cause) from None
            raise

    def explain(self, error: Exception) -> str:
        return words_for(error, self._address)

    def _open(self, stopping: threading.Event) -> Connection:
        with ExitStack() as carriers:
            client = carriers.enter_context(closing(HttpClient(self._address, PATIENCE_S)))
            response = client.get()
            kind, has_length = response.headers.get_content_type(), response.length is not None
            head = (body := Body(response)).head(_HEAD_BYTES)
            client.set_timeout(PICTURE_TIMEOUT_S)
            if not head:
                raise body.error or EOFError
            if kind.startswith("multipart/") or head.startswith((JPEG_START, b"--", b"\r\n--")):
                carriers.pop_all()
                return JpegConnection(client, body, self._rate_hz, self._clock, stopping)
            self._refuse_other_than_video(kind, head)
            is_playlist = head.startswith(b"#EXTM3U")
            if not (has_length or is_playlist):
                return _Streamed(body, carriers)
        return open_with_ffmpeg(self._address, {}, is_playlist)  # it needs to seek, or to fetch the parts

    def _refuse_other_than_video(self, kind: str, head: bytes) -> None:
        mend = f"look up the stream's path in the camera's manual, and set {self._address.setting}"
        if head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith((b"<", b"{", b"[")) or kind == "text/html":
            raise SourceError(f"it sends a web page, not video; {mend}")
        if kind.startswith("image/"):
            raise SourceError(f"it sends a picture that is no JPEG; {mend}")


class _Streamed(Demuxer):
    """Read from the response that we have, as some cameras serve only one."""

    def __init__(self, body: Body, carriers: ExitStack) -> None:
        options = PROBING | {"protocol_whitelist": "none"}
        super().__init__(av.open(body, container_options=options, **LENIENT_TAGS), carriers)
        self._body = body

    def pictures(self) -> Iterator[Stamped]:
        yield from super().pictures()
        self.error = self.error or self._body.error
