"""Small servers on loopback, to stand for a camera with a quirk or in front of a real one."""

import contextlib
import select
import socket
import socketserver
import threading


def serve(cleanup, handle, tls=None):
    """Calls `handle(client)` for each connection, on its own thread. Returns the port."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with contextlib.suppress(OSError):
                client = tls.wrap_socket(self.request, server_side=True) if tls else self.request
                with client:
                    handle(client)

    server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler)
    server.daemon_threads = True
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    cleanup.callback(server.server_close)
    cleanup.callback(server.shutdown)
    return server.server_address[1]


def request_of(client):
    """The head of one request."""
    head = b""
    while not head.endswith(b"\r\n\r\n"):
        if not (byte := client.recv(1)):
            raise ConnectionError
        head += byte
    return head.decode("latin-1")


def rtsp_answer(request, status, headers=""):
    sequence = request.partition("CSeq: ")[2].split()[0]
    return f"RTSP/1.0 {status}\r\nCSeq: {sequence}\r\n{headers}\r\n".encode()


def forwarder(port, intercept=lambda client, data: data):
    """A handler that passes all on to this port. `intercept` returns what is passed on of a client's data."""

    def handle(client):
        with socket.create_connection(("127.0.0.1", port)) as camera:
            while True:
                for source in select.select([client, camera], [], [])[0]:
                    if not (data := source.recv(1 << 16)):
                        return
                    if source is camera:
                        client.sendall(data)
                    else:
                        camera.sendall(intercept(client, data))

    return handle
