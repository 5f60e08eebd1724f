"""What users change while the daemon runs. It is kept beside the settings file, never written into it."""

from pathlib import Path
from typing import Literal

import msgspec
from msgspec import Struct

from edge.config.detection import DetectionSettings, Zone
from edge.config.section import Fraction
from edge.core.problems import LOSS_SHOWN_S, Problems
from edge.system.files import write_atomically

PREFERENCES_NAME = "preferences.json"


class Tuning(Struct, frozen=True):
    """The settings that the set-up page can change."""

    sensitivity: Fraction
    zones: tuple[Zone, ...]

    @classmethod
    def of(cls, settings: DetectionSettings) -> "Tuning":
        return cls(settings.sensitivity, settings.zones)


class _Saved(Struct, frozen=True):
    v: Literal[1] = 1
    armed: bool = True
    chosen: Tuning | None = None
    in_place_of: Tuning | None = None  # what the settings file said when the choice was made


class Preferences:
    def __init__(self, state: Path, problems: Problems) -> None:
        self._path, self._problems = state / PREFERENCES_NAME, problems
        self._saved = _Saved()

    @property
    def armed(self) -> bool:
        return self._saved.armed

    def load(self) -> None:
        try:
            self._saved = msgspec.json.decode(self._path.read_bytes(), type=_Saved)
        except FileNotFoundError:
            pass
        except (OSError, ValueError, msgspec.DecodeError):
            cause = f"{self._path} cannot be read, so the camera is armed and uses the settings file alone"
            self._problems.report("preferences", cause, LOSS_SHOWN_S)

    def applied_to(self, settings: DetectionSettings) -> DetectionSettings:
        """The later word counts: a value edited in the file since the choice was made wins over it."""
        chosen, before = self._saved.chosen, self._saved.in_place_of
        if not (chosen and before):
            return settings
        unedited = [
            name for name in Tuning.__struct_fields__ if getattr(before, name) == getattr(settings, name)
        ]
        return msgspec.structs.replace(settings, **{name: getattr(chosen, name) for name in unedited})

    def set_armed(self, armed: bool) -> None:
        self._save(msgspec.structs.replace(self._saved, armed=armed))

    def choose(self, tuning: Tuning | None, settings: DetectionSettings) -> None:
        """With None, go back to the settings file."""
        self._save(_Saved(armed=self.armed, chosen=tuning, in_place_of=tuning and Tuning.of(settings)))

    def _save(self, saved: _Saved) -> None:
        if saved == self._saved:
            return
        self._saved = saved
        try:
            write_atomically(self._path, msgspec.json.encode(saved))
            self._problems.clear("preferences")
        except OSError as error:
            self._problems.report("preferences", f"the change holds only until a restart: {error.strerror}")
