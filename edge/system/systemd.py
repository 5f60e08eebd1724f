"""Tells systemd how the service is doing (sd_notify). Outside systemd it does nothing."""

import os
import socket
import time
from contextlib import suppress


def notify(**fields: object) -> None:
    address = os.environ.get("NOTIFY_SOCKET", "")
    if not address:
        return
    lines = (f"{name}={' '.join(str(value).splitlines())}" for name, value in fields.items())
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
        link.setblocking(False)
        link.sendto(
            "\n".join(lines).encode(errors="replace"), "\0" + address[1:] if address[0] == "@" else address
        )


def notify_reloading() -> None:
    notify(RELOADING=1, MONOTONIC_USEC=time.monotonic_ns() // 1000)
