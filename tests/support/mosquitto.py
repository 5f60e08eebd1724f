"""A real Mosquitto on loopback, and a client that notes all it hears."""

import getpass
import json
import socket
import subprocess
import threading
from typing import NamedTuple

from paho.mqtt import client as paho

from edge.demo.broker import free_port
from tests.support.needs import program
from tests.support.waiting import until


class Mosquitto:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._process = None
        folder.mkdir(exist_ok=True)

    def start(self, *lines, users=None, acl=None):
        """Starts afresh, with nothing retained, and with these extra lines in its configuration."""
        self.stop()
        head = [f"listener {self.port} 127.0.0.1", f"user {getpass.getuser()}", "set_tcp_nodelay true"]
        head.append(f"allow_anonymous {'false' if users else 'true'}")
        if not any(line.startswith("max_packet_size") for line in lines):
            head.append("max_packet_size 131072")
        if users:
            (passwords := self.folder / "passwords").write_text("")
            for name, password in users.items():
                subprocess.run([program("mosquitto_passwd"), "-b", passwords, name, password], check=True)
            head.append(f"password_file {passwords}")
        if acl is not None:
            (self.folder / "acl").write_text(acl)
            head.append(f"acl_file {self.folder / 'acl'}")
        (self.folder / "conf").write_text("\n".join([*head, *lines, ""]))
        with (self.folder / "log").open("a") as log:
            self._process = subprocess.Popen([program("mosquitto"), "-c", self.folder / "conf"], stderr=log)
        until(self._is_listening)
        return self

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.wait()
            self._process = None

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def _is_listening(self):
        assert self._process.poll() is None, self.log
        with socket.socket() as link:
            return link.connect_ex(("127.0.0.1", self.port)) == 0


class Heard(NamedTuple):
    topic: str
    payload: bytes
    retained: bool


class Listener:
    def __init__(self, port, topic="#", login=None, camera="door"):
        self.heard = []
        self._base = f"edgewatch/{camera}"
        self._commands = 0
        subscribed = threading.Event()
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        if login:
            self.client.username_pw_set(*login)
        self.client.on_connect = lambda client, *_: client.subscribe(topic, qos=1)
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = lambda _, __, m: self.heard.append(
            Heard(m.topic, bytes(m.payload), m.retain)
        )
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        assert subscribed.wait(30)

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()

    def payloads(self, subtopic):
        return [heard.payload for heard in list(self.heard) if heard.topic == f"{self._base}/{subtopic}"]

    def last(self, subtopic):
        return next(reversed(self.payloads(subtopic)), None)

    def objects(self, subtopic):
        return [json.loads(payload) for payload in self.payloads(subtopic)]

    def events(self, kind="activity"):
        return [event for event in self.objects("event") if event["kind"] == kind]

    def publish(self, subtopic, payload, retain=False):
        self.client.publish(f"{self._base}/{subtopic}", payload, qos=1, retain=retain).wait_for_publish(30)

    def ask(self, action, **fields):
        """Sends a command, and returns the reply."""
        self._commands += 1
        command_id = f"test-{self._commands}"
        self.publish("command", json.dumps({"id": command_id, "action": action, **fields}))
        return until(lambda: [reply for reply in self.objects("reply") if reply["id"] == command_id], 90)[0]
