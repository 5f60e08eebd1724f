"""Does TLS for FFmpeg, whose RTSP client ignores a CA file before version 8."""

import select
import socket
import ssl
import threading
from contextlib import suppress
from dataclasses import replace

from edge.sources.opening.network.address import Address
from edge.sources.opening.network.tls import open_socket

_MOST_CONNECTIONS = 4
_CHUNK_BYTES = 1 << 16  # more than a TLS record, so that none is left half read where `select` cannot see it


class Tunnel:
    """A port on loopback that leads to the camera. It knows no login, so it gives other users nothing."""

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
