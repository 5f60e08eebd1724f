"""Keeps the learned model on disk, writing rarely to spare the SD card."""

from pathlib import Path

from edge.alarms.model_file import MODEL_FILE
from edge.archive.index import Index, StoreError
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.core.problems import LOSS_SHOWN_S, Problems
from edge.daemon.analyser import Analyser
from edge.system.files import write_atomically
from edge.system.workers import Worker

LOOK_EVERY_S = 5.0
FIRST_AFTER_S = 600.0
THEN_EVERY_S = 6 * 3600.0


class Checkpoint(Worker):
    def __init__(
        self, state: Path, analyser: Analyser, index: Index, clock: Clock, problems: Problems
    ) -> None:
        super().__init__("checkpoint", clock)
        self._path = state / MODEL_FILE
        self._analyser, self._index, self._problems = analyser, index, problems
        self._due_s = clock.now_s() + FIRST_AFTER_S

    def restore(self) -> None:
        try:
            self._analyser.restore_model(self._path.read_bytes())
        except FileNotFoundError:
            pass
        except (InputError, OSError) as error:
            self._problems.report("model", f"learning the scene anew, because {error}", LOSS_SHOWN_S)

    def turn(self) -> None:
        self.rest(LOOK_EVERY_S)
        try:
            self.save_if_due()
        except Exception as error:  # of any kind: alarms must go on without a saved model
            self._problems.report("model", f"not saved: {error!r}", LOSS_SHOWN_S)

    def save_if_due(self) -> None:
        if self.clock.now_s() >= self._due_s or self._analyser.has_new_lesson:
            self._save()

    def finish(self) -> None:
        self._save()

    def _save(self) -> None:
        self._due_s = self.clock.now_s() + THEN_EVERY_S
        try:
            self._index.save_odometer()  # which also fails if the state folder's disk has gone
            if model := self._analyser.export_model():
                write_atomically(self._path, model)
        except (StoreError, OSError) as error:
            self._due_s = self.clock.now_s() + FIRST_AFTER_S
            self._problems.report("model", f"not saved: {getattr(error, 'strerror', error)}", LOSS_SHOWN_S)
