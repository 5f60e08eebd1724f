"""Joins a connection of the board's, on standard input, to a broker on the host's loopback.

It lifts the keep-alive, since twenty seconds of the board's time can be many minutes of the broker's.
"""

import select
import socket
import sys

_PROTOCOL_NAME = b"\x00\x04MQTT"


def relay(board: socket.socket, broker: socket.socket) -> None:
    connect = bytearray(board.recv(1 << 16))
    keep_alive = connect.index(_PROTOCOL_NAME) + len(_PROTOCOL_NAME) + 2  # after the version and the flags
    connect[keep_alive : keep_alive + 2] = b"\xff\xff"
    broker.sendall(connect)
    while True:
        for sender in select.select([board, broker], [], [])[0]:
            if not (data := sender.recv(1 << 16)):
                return
            (broker if sender is board else board).sendall(data)


if __name__ == "__main__":
    relay(socket.socket(fileno=0), socket.create_connection(("127.0.0.1", int(sys.argv[1]))))
