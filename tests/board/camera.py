"""The camera `door` on the board, as its owner and its broker see it."""

import json
import secrets
import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tests.board.hub import Hub
from tests.board.machine import PATIENCE_S, Board
from tests.support.mosquitto import Listener
from tests.support.waiting import until

UNIT, SETTINGS, STATE = "edgewatch@door", "/etc/edgewatch/door.yaml", "/var/lib/edgewatch/door"
CGROUP = f"/sys/fs/cgroup/system.slice/system-edgewatch.slice/{UNIT}.service"


@dataclass(frozen=True)
class InstalledCamera:
    board: Board
    heard: Listener
    hub: Hub

    def set_up(self, **settings: dict) -> None:
        """Stops it, and gives it these settings and a scene that it has yet to learn."""
        mqtt = {"broker": "mqtt://homeassistant.local", "username": "door"}
        (self.board.shared / "settings").write_text(json.dumps({"name": "door", "mqtt": mqtt, **settings}))
        self.board.run(
            f"systemctl stop {UNIT}; cat /host/settings >{SETTINGS}; rm -f {STATE}/model.npz; sync"
        )
        self.heard.heard.clear()

    def watch(self, **settings: dict) -> None:
        self.set_up(**settings)
        self.board.run(f"systemctl start {UNIT} || {{ journalctl -n 30 -u {UNIT}; false; }}")
        self.wait_until(lambda: self.heard.last("status") == b"online")

    def put(self, file: Path) -> str:
        """Copies it to the board, and returns the path at which the service can read it."""
        path = f"/srv/given{file.suffix}"
        shutil.copyfile(file, self.board.shared / "given")
        self.board.run(f"cp /host/given {path}")
        return path

    def stopped_state(self) -> Path:
        """Stops it, and returns a copy of its state folder."""
        self.board.run(f"systemctl stop {UNIT}; rm -rf /host/state; cp -r {STATE} /host/state")
        return self.board.shared / "state"

    def shown(self, name: str) -> str:
        return self.board.run(f"systemctl show --value --property {name} {UNIT}")

    def await_status(self, pattern: str) -> str:
        """Waits for a minute of the board's own time."""
        status = f"systemctl show --value --property StatusText {UNIT}"
        return self.board.run(
            f"for _ in {{1..30}}; do {status} | grep -E '{pattern}' && exit; sleep 2; done; {status}; false"
        )

    def await_video(self) -> None:
        self.await_status(", [1-9][0-9]* fps")

    def wait_until(self, condition: Callable[[], Any]) -> Any:
        try:
            return until(lambda: condition() or time.sleep(0.2), PATIENCE_S)
        except AssertionError:
            raise AssertionError(self.board.run(f"journalctl -n 50 -u {UNIT}")) from None

    def tell(self, action: str, **fields: object) -> str:
        """Sends a command, and returns its id."""
        command_id = secrets.token_hex(4)
        self.heard.publish("command", json.dumps({"id": command_id, "action": action, **fields}))
        return command_id

    def ask(self, action: str, **fields: object) -> dict:
        command_id = self.tell(action, **fields)
        reply = self.wait_until(lambda: [r for r in self.heard.objects("reply") if r["id"] == command_id])[0]
        assert reply["ok"], reply
        return reply

    def listed_clips(self) -> list[str]:
        clips, page = [], {"more": True}
        while page["more"]:
            page = self.ask("list", of="clips", after=clips[-1]["serial"] if clips else "")
            clips += page["clips"]
        return [clip["id"] for clip in clips]
