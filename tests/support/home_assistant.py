"""The real Home Assistant, in a process and an environment of its own."""

import json
import os
import subprocess
from pathlib import Path

from tests.support.needs import missing


class HomeAssistant:
    def __init__(self, folder):
        self._folder, self._process = folder, None
        folder.mkdir()

    def start(self, port, login):
        """Returns once it has announced itself. It keeps its entities from one start to the next."""
        python = os.environ.get("HOME_ASSISTANT_PYTHON") or missing("Home Assistant")
        command = [python, "-I", Path(__file__).with_name("home_assistant_core.py"), self._folder]
        with (self._folder / "log").open("a") as log:
            pipe = subprocess.PIPE
            self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=log, text=True)
        self._ask("connect", port, *login)
        return self

    def stop(self):
        if self._process:
            self._process.communicate(timeout=60)
            self._process = None

    @property
    def log(self):
        return (self._folder / "log").read_text()

    def entities(self):
        return self._ask("entities")

    def entity(self, entity_id):
        return self.entities().get(entity_id, {})

    def state(self, entity_id):
        return self.entity(entity_id).get("state")

    def call(self, service, entity_id):
        self._ask("call", *service.split("."), entity_id)

    def image(self, entity_id):
        return bytes.fromhex(self._ask("image", entity_id))

    def automate(self, automation_yaml):
        self._ask("automate", automation_yaml)

    def notifications(self):
        return self._ask("notifications")

    def _ask(self, *request):
        print(json.dumps(request), file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        assert answer, self.log
        return json.loads(answer)
