"""Asks an HTTP camera for its URL, again and again if need be, over one connection and with one login."""

import http.client
import socket
import ssl
from dataclasses import replace
from urllib.parse import quote, urljoin

from edge.core.errors import InputError
from edge.sources.opening.network.address import Address, parts_of
from edge.sources.opening.network.faults import Refusal, unusable_login
from edge.sources.opening.network.login import Challenge, authorization, best_of, challenges_in
from edge.sources.opening.network.tls import open_socket
from edge.sources.source import SourceError

MAX_REDIRECTS = 5
_REDIRECTS = (301, 302, 303, 307, 308)


class NoHttp(SourceError):
    """The answer is in another protocol."""


class HttpClient:
    def __init__(self, address: Address, timeout_s: float) -> None:
        self._address, self._timeout_s = address, timeout_s
        self._connection: http.client.HTTPConnection | None = None
        self._response: http.client.HTTPResponse | None = None
        self._challenge: Challenge | None = None
        self._uses = 0
        self._connected = ""  # the label of the address
        self._socket: socket.socket | None = None  # a connection forgets it when a response is to be the last

    def get(self) -> http.client.HTTPResponse:
        """The response before it must have been read to its end. Raises OSError or SourceError."""
        address = self._address
        for _ in range(MAX_REDIRECTS + 1):
            response = self._logged_in(address)
            if 200 <= response.status < 300:
                return response
            self.close()
            if response.status not in _REDIRECTS:
                raise Refusal(response.status)
            address = _redirected(address, response.getheader("Location", ""))
        raise SourceError(f"it redirects without end; check the path in {self._address.setting}")

    def set_timeout(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        if self._socket and self._socket.fileno() >= 0:
            self._socket.settimeout(timeout_s)

    def close(self) -> None:
        for part in (self._response, self._connection):
            if part:
                part.close()
        self._connection = None

    def _logged_in(self, address: Address) -> http.client.HTTPResponse:
        response = self._request(address)
        if response.status != 401 or not address.user:
            return response
        self.close()
        challenges = challenges_in(response.headers.get_all("WWW-Authenticate", []))
        self._challenge, self._uses = best_of(challenges), 0
        if challenges and not self._challenge:
            raise SourceError(unusable_login(str(challenges[0])))
        return self._request(address) if self._challenge else response

    def _request(self, address: Address) -> http.client.HTTPResponse:
        target = quote(address.target.partition("#")[0], safe="%/?&=:@+$,;!*'()[]~|")
        target = target if target.startswith("/") else f"/{target}"
        headers = {"Host": address.authority.encode()}
        headers |= {"User-Agent": b"edgewatch", "Accept": b"*/*", "Cache-Control": b"no-cache"}
        if self._challenge and address.user:
            self._uses += 1
            headers["Authorization"] = authorization(
                self._challenge, address.user, address.password, target, self._uses
            )
        kept, connection = self._socket, self._connection_to(address)
        try:
            connection.request("GET", target, headers=headers)
            self._response = connection.getresponse()
        except (ConnectionError, ssl.SSLEOFError):
            if self._socket is not kept:
                raise
            self.close()  # the camera had closed it without saying so
            return self._request(address)
        except http.client.HTTPException as error:
            spoken = "RTSP" if "RTSP/" in str(error) else None
            mend = f"begin {address.setting} with rtsp://" if spoken else f"check it in {address.setting}"
            raise NoHttp(f"the port speaks {spoken or 'no HTTP'}; {mend}") from None
        return self._response

    def _connection_to(self, address: Address) -> http.client.HTTPConnection:
        if not (self._connection and self._connection.sock and self._connected == address.label):
            self.close()
            self._connection = http.client.HTTPConnection(address.host, address.port)
            self._connection.sock = self._socket = open_socket(address, self._timeout_s)
            self._connected = address.label
        return self._connection


def _redirected(address: Address, location: str) -> Address:
    """The login goes only to the host that it is for, and never out of TLS."""
    try:
        scheme, authority, host, port, target = parts_of(urljoin(address.label + address.target, location))
    except (InputError, ValueError):
        scheme = ""
    is_checked = address.is_tls and address.ca_file
    if not (scheme == "https" or (scheme == "http" and not is_checked)):
        raise SourceError(
            f"it redirects to an address that cannot be followed; put the stream's own in {address.setting}"
        )
    user = address.user if host == address.host and (scheme == "https" or not address.is_tls) else None
    return replace(
        address, scheme=scheme, authority=authority, host=host, port=port, target=target, user=user
    )
