"""The settings that open the set-up page to the home network."""

import socket
from collections.abc import Iterable

from edge.config.web import WebSettings
from edge.core.errors import InputError
from edge.core.names import is_loopback
from installer.settings_file import Changes

_EVERY_ADDRESS = "0.0.0.0"


def page_settings(before: WebSettings, others: Iterable[WebSettings]) -> Changes:
    """Keeps a host, port or address that the owner has chosen."""
    host = _EVERY_ADDRESS if is_loopback(before.host) else before.host
    port = before.port
    if not (before.enabled and port):
        port = _free_port(port or WebSettings().port, {other.port for other in others if other.enabled})
    url = before.url or f"http://{socket.gethostname().partition('.')[0]}.local:{port}/"
    return {"web.enabled": True, "web.host": host, "web.port": port, "web.url": url}


def _free_port(first: int, promised: set[int]) -> int:
    """A daemon whose port is taken does not start."""
    for port in range(first, 1 << 16):
        if port not in promised and _is_free(port):
            return port
    raise InputError(f"no port from {first} up is free for the page; set a lower web.port")


def _is_free(port: int) -> bool:
    with socket.socket() as trial:
        try:
            trial.bind((_EVERY_ADDRESS, port))
        except OSError:
            return False
    return True
