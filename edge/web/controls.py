"""What the page can change. Each change is answered with the status that results."""

import re
import unicodedata

import msgspec
from bottle import HTTPResponse

from edge.config.detection import DetectionSettings
from edge.core.errors import InputError
from edge.daemon.daemon import Daemon
from edge.daemon.preferences import Tuning
from edge.web.limits import MAX_COPY_BYTES
from edge.web.messages import body_as, json_reply
from edge.web.tuning_yaml import as_yaml


class Controls:
    def __init__(self, daemon: Daemon, has_password: bool) -> None:
        self._daemon, self._has_password = daemon, has_password

    def status(self) -> HTTPResponse:
        daemon = self._daemon
        tuning = Tuning.of(daemon.detection)
        return json_reply(
            {
                "name": daemon.settings.name,
                "armed": daemon.armed,
                "has_password": self._has_password,
                "has_broker": bool(daemon.settings.mqtt.broker),
                "records_all_day": daemon.settings.recording.all_day.enabled,
                "max_copy_bytes": MAX_COPY_BYTES,
                "health": daemon.health(),
                "tuning": tuning,
                "differs_from_file": tuning != Tuning.of(daemon.settings.detection),
                "yaml": as_yaml(tuning),
            }
        )

    def set_armed(self) -> HTTPResponse:
        self._daemon.set_armed(body_as(bool))
        return self.status()

    def tune(self) -> HTTPResponse:
        self._daemon.tune(as_in_a_file(body_as(Tuning)))
        return self.status()

    def forget_tuning(self) -> HTTPResponse:
        self._daemon.tune(None)
        return self.status()

    def accept_view(self) -> HTTPResponse:
        self._daemon.analyser.accept_view()
        return self.status()


def as_in_a_file(tuning: Tuning) -> Tuning:
    """Tidies the names as the settings file's reader does, and holds the result to the file's limits."""
    settings = msgspec.to_builtins(tuning)
    for zone in settings["zones"]:
        zone["name"] = unicodedata.normalize("NFC", re.sub(r"[\0-\x1f]", " ", zone["name"]).strip())
    try:
        return Tuning.of(msgspec.convert(settings, DetectionSettings))
    except msgspec.ValidationError as error:
        raise InputError(str(error)) from None
