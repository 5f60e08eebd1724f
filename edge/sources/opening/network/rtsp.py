"""RTSP cameras. FFmpeg speaks to them; when it fails, we ask once ourselves, to learn why."""

import errno
import logging
import re
import threading
from functools import partial

import av

from edge.sources.demuxing.demuxer import Connection
from edge.sources.opening.network.address import Address
from edge.sources.opening.network.connecting import first_to_open, is_final, open_with_ffmpeg
from edge.sources.opening.network.faults import Refusal, status_of, unanswered, unusable_login, words_for
from edge.sources.opening.network.login import challenges_in
from edge.sources.opening.network.tls import ASKING_TIMEOUT_S, open_socket, unexpected_tls
from edge.sources.source import Sink, SourceError

log = logging.getLogger(__name__)

_MOST_ANSWER_BYTES = 8192


class RtspCamera:
    def __init__(self, address: Address, transport: str) -> None:
        self.label, self._address = address.label, address
        self._transports: tuple[str, ...] = (transport,)
        if transport == "auto":  # UDP would go round TLS
            self._transports = ("tcp",) if address.is_tls else ("tcp", "udp")
        self._has_named_udp = False

    def connect(self, sink: Sink, stopping: threading.Event) -> Connection | None:
        ways = [partial(self._open, transport) for transport in self._transports]
        try:
            return first_to_open(ways, self._address, sink, stopping)
        except av.FFmpegError as error:
            raise SourceError(self._diagnosis(error)) from None

    def explain(self, error: Exception) -> str:
        return words_for(error, self._address)

    def _open(self, transport: str) -> Connection:
        connection = open_with_ffmpeg(
            self._address, {"rtsp_transport": transport, "allowed_media_types": "video"}
        )
        if transport != self._transports[0] and not self._has_named_udp:
            self._has_named_udp = True
            log.info("%s sends video over UDP, and has not over TCP", self.label)
        return connection

    def _diagnosis(self, error: av.FFmpegError) -> str:
        address, status = self._address, status_of(error)
        if isinstance(error, av.ExitError):
            return unanswered(address)
        if error.errno == errno.EPROTONOSUPPORT:
            refused = " and ".join(self._transports).upper()
            mend = (
                "set source.rtsp_transport to auto"
                if len(self._transports) == 1
                else "turn its multicast off"
            )
            return f"the camera will not send its video over {refused}; {mend}"
        if is_final(error) and not (status == 401 and address.user):  # FFmpeg may lack its kind of login
            return words_for(error, address)
        try:
            answer = _describe(address)
        except OSError as own_error:
            if not isinstance(own_error, ConnectionResetError | TimeoutError):
                return words_for(own_error, address)
            answer = ""
        if not answer.startswith(("RTSP/", "HTTP/")) and (cause := unexpected_tls(address)):
            return cause
        return fault_in(answer, address, is_login_refused=status == 401) or words_for(error, address)


def fault_in(answer: str, address: Address, is_login_refused: bool) -> str | None:
    """What the answer to a request without a login shows to be wrong, if anything."""
    if is_login_refused:
        challenges = challenges_in(re.findall(r"(?im)^WWW-Authenticate:(.*)", answer))
        # Of several digests FFmpeg takes the last, and it knows only MD5.
        taken = [each for each in challenges if each.scheme == "Digest"] or challenges
        if taken and str(taken[-1]) != "MD5 digest" and not any(each.scheme == "Basic" for each in taken):
            return unusable_login(str(taken[-1]))
    elif not (first_line := re.match(r"RTSP/\S+ (\d{3})", answer)):
        if answer.startswith("HTTP/") or "<html" in answer.lower():
            return f"the port speaks HTTP; put the RTSP port, usually 554, in {address.setting}"
        return f"the port does not speak RTSP; check it in {address.setting}" if answer else None
    elif (status := int(first_line[1])) >= 400 and status != 401:
        return words_for(Refusal(status), address)
    elif "\nm=" in answer and "\nm=video" not in answer:
        return f"the stream has no video in it; check the path in {address.setting}"
    return None


def _describe(address: Address) -> str:
    request = (
        f"DESCRIBE {address.label}{address.target} RTSP/1.0\r\nCSeq: 1\r\nAccept: application/sdp\r\n\r\n"
    )
    with open_socket(address, ASKING_TIMEOUT_S) as camera:
        camera.sendall(request.encode())
        answer = b""
        for _ in range(8):  # so that a trickle cannot hold us
            answer += (more := camera.recv(_MOST_ANSWER_BYTES // 8))
            if not more or b"\r\n\r\n" in answer:
                break
    return answer.decode("latin-1")
