"""Runs waitress, which does all reading and writing in one loop: a slow client holds no thread.

Only a reply that is made while it is sent holds one, and another is started in its place for that time.
"""

import logging
import os
import socket
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from wsgiref.types import WSGIApplication

import waitress
from waitress import wasyncore

from edge.core.clock import Clock
from edge.system.workers import HUNG_AFTER_S, Worker
from edge.web.limits import MAX_BODY_BYTES, MAX_CONNECTIONS, MAX_HEADER_BYTES, SILENCE_S

OWN_THREAD = "edgewatch.own_thread"  # in a request's environment: makes a context for such a reply

_THREADS = 3  # each keeps about 1 MB once it has made a picture
_BUFFER_BYTES = 128 * 1024  # for each connection; the kernel would let a stalled one take megabytes
_SWEEP_S = 5


class Listener(Worker):
    """Has the address from when it is made until it has stopped. Raises OSError if it cannot be had."""

    def __init__(self, application: WSGIApplication, host: str, port: int, clock: Clock) -> None:
        super().__init__("page", clock)
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # it warns whenever a request waits
        listening = _bound(host, port)
        self.port: int = listening.getsockname()[1]
        self._sockets: dict[int, Any] = {}
        self._server = waitress.create_server(
            lambda environ, respond: application(environ | {OWN_THREAD: self._own_thread}, respond),
            self._sockets,
            sockets=[listening],
            threads=_THREADS,
            ident="edgewatch",
            connection_limit=2 * MAX_CONNECTIONS,  # never reached, as `_make_room` comes first
            channel_timeout=SILENCE_S,
            cleanup_interval=_SWEEP_S,
            max_request_header_size=MAX_HEADER_BYTES,
            max_request_body_size=MAX_BODY_BYTES,
            outbuf_high_watermark=_BUFFER_BYTES,
            log_socket_errors=False,
        )
        self._thread_count = _THREADS
        self._trigger_lock = threading.Lock()  # or the loop could close the trigger while it is pulled

    def ask_to_stop(self) -> None:
        with self._trigger_lock:
            if not self.stopping.is_set():
                super().ask_to_stop()
                self._server.trigger.pull_trigger()

    @contextmanager
    def _own_thread(self) -> Iterator[None]:
        self._add_threads(1)
        try:
            yield
        finally:
            self._add_threads(-1)

    def _add_threads(self, count: int) -> None:
        with self._trigger_lock:
            self._thread_count += count
            if not self.stopping.is_set():
                self._server.task_dispatcher.set_thread_count(self._thread_count)

    def turn(self) -> None:
        connections = self._server.active_channels
        # With no connection there is nothing to time out, so it wakes only to show that it lives.
        wasyncore.poll2(_SWEEP_S if connections else HUNG_AFTER_S / 3, self._sockets)
        self._make_room(list(connections.values()))

    def finish(self) -> None:
        wasyncore.dispatcher.close(self._server)  # frees the port, but leaves the trigger to the threads
        for connection in list(self._server.active_channels.values()):
            connection.handle_close()
        self._server.task_dispatcher.shutdown()
        with self._trigger_lock:
            self._server.trigger.close()

    @staticmethod
    def _make_room(connections: list[Any]) -> None:
        """The address with the most connections loses its quietest, so it cannot shut others out."""
        if len(connections) > MAX_CONNECTIONS:
            held = Counter(connection.addr[0] for connection in connections)
            min(connections, key=lambda one: (-held[one.addr[0]], one.last_activity)).handle_close()


def _bound(host: str, port: int) -> socket.socket:
    places = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    family, *_, address = min(places, key=lambda place: place[0])  # IPv4, where a name has both
    try:
        listening = socket.create_server(address, family=family, dualstack_ipv6=host == "::")
    except OSError as error:
        raise OSError(error.errno, os.strerror(error.errno or 0)) from None  # without Python's postscript
    # Connections inherit both. Waitress never closes one that has stopped reading, so the kernel has to.
    listening.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER_BYTES)
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        listening.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, SILENCE_S * 1000)
    return listening
