"""Where the broker is, and how to log in to it."""

import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from edge.config.logins import split_login
from edge.config.mqtt import MqttSettings
from edge.config.secrets import password_of
from edge.core.errors import InputError

_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None
    protocols: tuple[str, ...] = ("5", "3.1.1")  # in the order to try

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def broker_from(settings: MqttSettings) -> Broker:
    """Raises InputError for what can never work. Nothing is connected to yet."""
    address, username, password = split_login(settings.broker or "")
    try:
        parts = urlsplit(address)
        port = parts.port or _PORTS[parts.scheme]
        (parts.hostname or "").encode("idna")
    except (ValueError, KeyError):
        parts = urlsplit("")
    if parts.scheme not in _PORTS or not parts.hostname or " " in parts.hostname:
        raise InputError("the broker's URL must look like mqtt://host:1883 or mqtts://host:8883")
    if parts.scheme == "mqtt" and (settings.ca_file or settings.certificate_file):
        raise InputError("mqtt.ca_file and mqtt.certificate_file need a broker URL that starts with mqtts://")
    return Broker(
        parts.hostname,
        port,
        username or settings.username,
        password or password_of(settings, "mqtt-password"),
        _tls(settings) if parts.scheme == "mqtts" else None,
        Broker.protocols if settings.protocol == "auto" else (settings.protocol,),
    )


def _tls(settings: MqttSettings) -> ssl.SSLContext:
    for name in filter(None, (settings.ca_file, settings.certificate_file, settings.key_file)):
        if not Path(name).is_file():
            raise InputError(f"{name}: no such file")
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise InputError(f"{settings.ca_file}: not a readable certificate in PEM form") from error
    if settings.certificate_file:
        try:
            # With no password given, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(settings.certificate_file, settings.key_file, password="")
        except OSError as error:
            cause = "not a readable certificate in PEM form with its unencrypted key"
            raise InputError(f"{settings.certificate_file}: {cause}") from error
    return context
