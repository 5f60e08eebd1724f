"""HTTP cameras. What one sends, not what it calls it, decides how it is read."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing
from http.client import RemoteDisconnected

import av

from edge.core.clock import Clock
from edge.sources.codecs.decoder import context_for
from edge.sources.demuxing.demuxer import READ_TIMEOUT_S, Connection, Demuxer, Stamped
from edge.sources.demuxing.jpegs import JPEG_START, PICTURE_TIMEOUT_S, chunks_of, pictures_in
from edge.sources.demuxing.reader import Reader
from edge.sources.opening.network.address import Address
from edge.sources.opening.network.client import HttpClient, NoHttp
from edge.sources.opening.network.connecting import PATIENCE_S, PROBING, first_to_open, open_with_ffmpeg
from edge.sources.opening.network.faults import Refusal, status_of, unanswered, words_for
from edge.sources.opening.network.tls import unexpected_tls
from edge.sources.source import Sink, SourceError

MOST_REQUESTS_HZ = 5  # a camera makes each picture to order, and a cheap one falls over if it is hurried
_REPEAT_AFTER_S = 1.0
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
            head = (body := Reader(chunks_of(response))).head(_HEAD_BYTES)
            client.set_timeout(PICTURE_TIMEOUT_S)
            if not head:
                raise body.error or EOFError
            if kind.startswith("multipart/") or head.startswith((JPEG_START, b"--", b"\r\n--")):
                carriers.pop_all()
                return _Jpegs(client, body, self._rate_hz, self._clock, stopping)
            self._refuse_other_than_video(kind, head)
            is_playlist = head.startswith(b"#EXTM3U")
            if not (has_length or is_playlist):  # from this response, as some cameras serve only one
                return Demuxer(body, PROBING | {"protocol_whitelist": "none"}, carriers)
        return open_with_ffmpeg(self._address, {}, is_playlist)  # it needs to seek, or to fetch the parts

    def _refuse_other_than_video(self, kind: str, head: bytes) -> None:
        mend = f"look up the stream's path in the camera's manual, and set {self._address.setting}"
        if head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith((b"<", b"{", b"[")) or kind == "text/html":
            raise SourceError(f"it sends a web page, not video; {mend}")
        if kind.startswith("image/"):
            raise SourceError(f"it sends a picture that is no JPEG; {mend}")


class _Jpegs(Connection):
    """A stream of JPEG pictures, or one for each request."""

    def __init__(
        self, client: HttpClient, body: Reader, rate_hz: int, clock: Clock, stopping: threading.Event
    ) -> None:
        super().__init__()
        self.callback(client.close)
        self._client, self._body, self._clock, self._stopping = client, body, clock, stopping
        self._interval_s = 1 / min(rate_hz, MOST_REQUESTS_HZ)
        self.stream = context_for("mjpeg")

    def pictures(self) -> Iterator[Stamped]:
        count = 0
        for count, packet in enumerate(pictures_in(self._body, self._clock), 1):  # noqa: B007
            yield packet, None
        if count == 0:
            raise SourceError("it announces JPEG pictures, and sends none; check the URL's path")
        if count == 1:
            yield from self._polled()

    def _polled(self) -> Iterator[Stamped]:
        clock, stopping = self._clock, self._stopping
        asked_s = given_s = clock.now_s()
        given = b""
        while not stopping.wait(max(asked_s + self._interval_s - clock.now_s(), 0)):
            asked_s = clock.now_s()
            try:
                packet = next(pictures_in(body := Reader(chunks_of(self._client.get())), clock), None)
                if packet is None or body.read(1):
                    raise ConnectionError(0, "the answer was not one picture")
            except OSError:  # a busy camera may miss a request
                self._client.close()
                if clock.now_s() - given_s > READ_TIMEOUT_S:
                    raise
                continue
            # To the detectors, a picture that has not been renewed would look free of noise.
            if (picture := bytes(packet)) != given or asked_s - given_s >= _REPEAT_AFTER_S:
                given, given_s = picture, clock.now_s()
                yield packet, given_s
