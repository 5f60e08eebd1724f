"""systemd's end of the notify protocol, on a real socket."""

import socket
from contextlib import suppress

from tests.support.waiting import until


class Supervisor:
    def __init__(self, address):
        self.address = str(address)
        self._unread = []
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(self.address.replace("@", "\0", self.address.startswith("@")))
        self._socket.setblocking(False)

    def close(self):
        self._socket.close()

    def unread(self):
        with suppress(BlockingIOError):
            while True:
                lines = self._socket.recv(4096).decode().split("\n")
                self._unread.append(dict(line.split("=", 1) for line in lines))
        return self._unread

    def next_with(self, field, part=""):
        """The next message whose field holds this text. Those before it count as read."""

        def read_on():
            while self.unread():
                message = self._unread.pop(0)
                if field in message and part in message[field]:
                    return message
            return None

        return until(read_on, 60)
