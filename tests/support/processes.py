"""`edgewatch run` or `receive` as a process of its own."""

import os
import subprocess

from tests.support.command import EDGEWATCH


class Running:
    def __init__(self, log_path, arguments, environment):
        self._log_path = log_path
        with log_path.open("w") as log:
            self.process = subprocess.Popen(
                [*EDGEWATCH, *map(str, arguments)],
                stdout=log,
                stderr=log,
                env=os.environ | {name: str(value) for name, value in environment.items()},
            )

    @property
    def log(self):
        return self._log_path.read_text()

    def stop(self):
        """Stops it as systemd would, and returns its exit code."""
        self.process.terminate()
        return self.process.wait(40)

    def kill(self):
        self.process.kill()
        self.process.wait()
