"""Sockets to a camera, with its certificate checked if there is a CA file to check it against."""

import re
import select
import socket
import ssl
import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from edge.core.errors import InputError
from edge.sources.opening.network.address import Address
from edge.sources.opening.network.faults import is_wrong_name

ASKING_TIMEOUT_S = 2.0  # for a question that only serves to explain a failure
_LEGACY_SERVER_CONNECT = 0x4  # has a name in `ssl` from Python 3.12
_CERTIFICATE = re.compile(r"-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----", re.DOTALL)
_MOST_CONNECTIONS = 4
_CHUNK_BYTES = 1 << 16  # more than a TLS record, so that none is left half read where `select` cannot see it


def check_ca_file(ca_file: str) -> None:
    try:
        _context(ca_file)
    except OSError as error:
        cause = "no certificate in PEM form" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(f"source.ca_file: {ca_file}: {cause}") from error


def open_socket(address: Address, timeout_s: float) -> socket.socket:
    """A camera's own certificate seldom has its address, so one that is itself in the CA file needs none."""
    if not address.is_tls:
        return socket.create_connection((address.host, address.port), timeout_s)
    context = _context(address.ca_file)
    try:
        return _handshake(address, context, timeout_s)
    except ssl.SSLError as error:
        if not (address.ca_file and is_wrong_name(error)):
            raise
        pinned = _CERTIFICATE.findall(Path(address.ca_file).read_text("latin-1"))
        context.check_hostname = False
        connection = _handshake(address, context, timeout_s)
        if connection.getpeercert(binary_form=True) in [ssl.PEM_cert_to_DER_cert(pem) for pem in pinned]:
            return connection
        connection.close()
        raise


def unexpected_tls(address: Address) -> str | None:
    """Words for it, if a port that we spoke to in the clear speaks TLS."""
    if address.is_tls:
        return None
    try:
        open_socket(replace(address, scheme=f"{address.scheme}s"), ASKING_TIMEOUT_S).close()
    except OSError:
        return None
    return f"the port speaks TLS; begin {address.setting} with {address.scheme}s://"


def _handshake(address: Address, context: ssl.SSLContext, timeout_s: float) -> ssl.SSLSocket:
    with socket.create_connection((address.host, address.port), timeout_s) as plain:
        return context.wrap_socket(plain, server_hostname=address.host)


def _context(ca_file: str | None) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.options |= _LEGACY_SERVER_CONNECT
    if ca_file:
        context.load_verify_locations(ca_file)
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        context.set_ciphers("DEFAULT")  # Python's own list lacks the RSA exchange, all that many cameras have
    else:  # whoever could use weak ciphers against us could as well show any certificate
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        context.minimum_version = ssl.TLSVersion.MINIMUM_SUPPORTED
        context.set_ciphers("DEFAULT:@SECLEVEL=0")
    return context


class Tunnel:
    """Does TLS for FFmpeg, whose RTSP client ignores a CA file before version 8.

    It is a port on loopback that leads to the camera. It knows no login, so it gives other users nothing.
    """

    def __init__(self, camera: Address, timeout_s: float) -> None:
        self._camera, self._timeout_s = camera, timeout_s
        self._ready = [open_socket(camera, timeout_s)]  # here, so that a bad certificate fails by name
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._places = threading.Semaphore(_MOST_CONNECTIONS)
        host, port = self._listener.getsockname()
        self.entrance = replace(
            camera, scheme=camera.scheme[:-1], authority=f"{host}:{port}", host=host, port=port
        )
        threading.Thread(target=self._accept, name="tunnel", daemon=True).start()

    def close(self) -> None:
        self._listener.shutdown(socket.SHUT_RDWR)  # closing alone would not end `accept`

    def _accept(self) -> None:
        with self._listener, suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                if self._places.acquire(blocking=False):
                    ready = self._ready.pop() if self._ready else None
                    threading.Thread(
                        target=self._serve, args=(client, ready), name="tunnel", daemon=True
                    ).start()
                else:
                    client.close()
        for unused in self._ready:
            unused.close()

    def _serve(self, client: socket.socket, ready: socket.socket | None) -> None:
        with client, suppress(OSError), ready or open_socket(self._camera, self._timeout_s) as camera:
            client.settimeout(self._timeout_s)
            while all(
                self._carry(source, client, camera) for source in select.select([client, camera], [], [])[0]
            ):
                pass
        self._places.release()

    def _carry(self, source: socket.socket, client: socket.socket, camera: socket.socket) -> bool:
        """Returns whether the source is still open."""
        source.setblocking(False)
        try:
            data = source.recv(_CHUNK_BYTES)
        except ssl.SSLWantReadError:  # part of a record, or one of TLS's own
            return True
        finally:
            source.settimeout(self._timeout_s)
        (camera if source is client else client).sendall(data)
        return bool(data)
