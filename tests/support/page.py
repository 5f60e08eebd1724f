"""The set-up page of a rig, and a plain client for it."""

import base64
import http.client
import json
from typing import NamedTuple
from urllib.parse import urlsplit

from edge.web.server import WebServer


class Reply(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    def json(self):
        assert self.status < 300, self.body
        return json.loads(self.body)


def basic(password):
    return "Basic " + base64.b64encode(f"anyone:{password}".encode()).decode()


class Site:
    def __init__(self, rig):
        self.rig, self.daemon, self.server = rig, rig.daemon, WebServer(rig.daemon)
        self.server.start()
        self.url = self.server.url
        self.address = urlsplit(self.url).hostname, urlsplit(self.url).port

    def get(self, path, **headers):
        return self.send("GET", path, **headers)

    def send(self, method, path, body=None, **headers):
        """Keywords are headers, with "_" for "-". A body that is not bytes is sent as JSON."""
        if body is not None and not isinstance(body, bytes):
            body = json.dumps(body).encode()
        headers = {"Content_Type": "application/json"} | headers
        connection = http.client.HTTPConnection(*self.address, timeout=30)
        try:
            connection.request(method, path, body, {name.replace("_", "-"): v for name, v in headers.items()})
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read())
        finally:
            connection.close()

    def record_visit(self):
        """Returns the first clip of the alarm that it raises, once the alarm has ended."""
        self.rig.idle().visit()
        self.rig.until(lambda: any(event["phase"] == "end" for event in self.rig.stored_events()))
        return self.rig.until(self.rig.clips)[0]
