"""Words for what goes wrong with a network camera: the cause, a semicolon, and what mends it."""

import errno
import socket
import ssl

import av

from edge.sources.opening.network.address import Address

_NAME_MISMATCHES = (62, 64)  # OpenSSL's X509_V_ERR_HOSTNAME_MISMATCH and _IP_ADDRESS_MISMATCH
_STATUS_OF: dict[type, int] = {
    av.HTTPUnauthorizedError: 401,
    av.HTTPForbiddenError: 403,
    av.HTTPNotFoundError: 404,
    av.HTTPServerError: 500,
}


class Refusal(OSError):
    """The camera answered a request with an error's status."""

    def __init__(self, status: int) -> None:
        super().__init__(status)
        self.status = status


def status_of(error: BaseException) -> int | None:
    return error.status if isinstance(error, Refusal) else _STATUS_OF.get(type(error))


def is_wrong_name(error: BaseException) -> bool:
    return isinstance(error, ssl.SSLCertVerificationError) and error.verify_code in _NAME_MISMATCHES


def words_for(error: BaseException, address: Address) -> str:
    if status := status_of(error):
        return _words_for_status(status, address)
    setting = address.setting
    match error:
        case ssl.SSLCertVerificationError() if is_wrong_name(error):
            return (
                f"its certificate is for another name; put that name in {setting}, "
                "or the certificate itself in source.ca_file"
            )
        case ssl.SSLCertVerificationError():
            return f"its certificate is not trusted ({error.verify_message}); check source.ca_file"
        case ssl.SSLError() if not isinstance(error, ssl.SSLEOFError):
            plain = address.scheme[:-1]
            return f"TLS failed ({error.reason}); if the port has no TLS, begin {setting} with {plain}://"
        case socket.gaierror():
            return f"there is no host of that name; check {setting}"
        case ConnectionRefusedError():
            return f"Connection refused; check the port in {setting}, and that the camera has its stream on"
        case OSError() if error.errno in (errno.EHOSTUNREACH, errno.ENETUNREACH):
            return f"cannot be reached; see that the camera is on, and check the address in {setting}"
        case av.ExitError() | TimeoutError():
            return "the camera has gone silent; check its power and its network"
        case EOFError():
            return "the stream ended; check the camera's power, and how many viewers it allows"
        case av.InvalidDataError():
            return f"what it sends is in no format that FFmpeg knows; check the path in {setting}"
    reason = getattr(error, "strerror", None) or type(error).__name__
    return f"the connection broke ({reason}); check the camera's network, and how many viewers it allows"


def unanswered(address: Address) -> str:
    return f"no video has come yet; see that the camera is on, and check the address in {address.setting}"


def unusable_login(method: str) -> str:
    return (
        f"the camera asks for a {method} login, which cannot be done here, so the password was not tried; "
        "set the camera's authentication to digest with MD5 alone"
    )


def _words_for_status(status: int, address: Address) -> str:
    if status == 401 and not address.user:
        return "the camera asks for a login; set source.username and source.password_file"
    if status == 401:
        return (
            "the camera refused the login; set source.username and source.password_file to a user that it has"
        )
    if status == 403:
        return (
            "the camera forbids access; let source.username view live video, "
            "and see that the camera has not locked out this address"
        )
    if status in (400, 404, 410, 451):
        return f"the camera has no such stream; set {address.setting} to the path in the camera's manual"
    if status in (429, 453, 503):
        return f"the camera is busy (status {status}); close its other viewers"
    answer = "a fault of its own" if status >= 500 else f"status {status}"
    return (
        f"the camera answered with {answer}; close its other viewers, and check the path in {address.setting}"
    )
