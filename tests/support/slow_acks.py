"""Stands before a broker, holds back its acknowledgements, and counts what a client has in flight.

Mosquitto announces `max_inflight_messages` as its Receive Maximum, but lets a breach pass.
"""

import select
import socket
import socketserver
import threading

PUBLISH_QOS_1, PUBACK = 0b0011_001, 0b0100
ACKS_HELD_S = 0.02


def whole_packets(buffer):
    """Takes them off the front of the buffer."""
    while size_end := next((i + 1 for i in range(1, min(len(buffer), 5)) if buffer[i] < 0x80), None):
        end = size_end + sum((byte & 0x7F) << 7 * i for i, byte in enumerate(buffer[1:size_end]))
        if len(buffer) < end:
            return
        yield bytes(buffer[:end])
        del buffer[:end]


class _Link(socketserver.BaseRequestHandler):
    def handle(self):
        with socket.create_connection(("127.0.0.1", self.server.broker_port)) as broker:
            self.relay(self.request, broker)

    def relay(self, client, broker):
        buffers, held_acks, in_flight = {client: bytearray(), broker: bytearray()}, [], 0
        while True:
            ready, _, _ = select.select(list(buffers), [], [], ACKS_HELD_S if held_acks else None)
            if not ready:  # the client has sent all that it dares
                in_flight -= len(held_acks)
                client.sendall(b"".join(held_acks))
                held_acks.clear()
            for side in ready:
                if not (data := side.recv(1 << 16)):
                    return
                buffers[side] += data
                for packet in whole_packets(buffers[side]):
                    if side is client:
                        in_flight += packet[0] >> 1 == PUBLISH_QOS_1
                        self.server.most_in_flight = max(self.server.most_in_flight, in_flight)
                        broker.sendall(packet)
                    elif packet[0] >> 4 == PUBACK:
                        held_acks.append(packet)
                    else:
                        client.sendall(packet)


class SlowAcks(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, broker_port):
        super().__init__(("127.0.0.1", 0), _Link)
        self.broker_port, self.most_in_flight = broker_port, 0
        self.url = f"mqtt://127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()
