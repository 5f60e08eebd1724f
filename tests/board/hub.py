"""`edgewatch receive` on the host."""

import json
from pathlib import Path

from tests.board.machine import PATIENCE_S
from tests.support.command import edgewatch
from tests.support.mosquitto import Mosquitto
from tests.support.processes import Running
from tests.support.site import url_for
from tests.support.waiting import until


class Hub:
    def __init__(self, folder: Path, broker: Mosquitto) -> None:
        folder.mkdir(exist_ok=True)
        self._out, self._state = folder / "clips", folder / "state"
        arguments = ["receive", "--broker", url_for("receiver", broker), "--out", self._out]
        self._receiver = Running(folder / "log", arguments, {"STATE_DIRECTORY": self._state})

    def close(self) -> None:
        self._receiver.kill()

    def received(self, clip_id: str) -> Path:
        until((video := self._out / f"door/{clip_id}.mp4").exists, PATIENCE_S)
        return video

    def verdict(self, clip_id: str) -> str:
        """Trusts only the key that the hub has pinned."""
        result = edgewatch(
            "check", self.received(clip_id), "--json", "--key", self._state / "pinned/door.pub"
        )
        assert result.stdout, result.stderr
        return json.loads(result.stdout)["verdict"]
