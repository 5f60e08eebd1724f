"""The broker, and what is sent to it."""

from typing import Annotated, Literal

from msgspec import Meta

from edge.config.section import Password, PasswordFile, Section


class MqttSettings(Section, frozen=True):
    broker: Annotated[
        str | None,
        Meta(description="`mqtt://host:1883` or `mqtts://host:8883`. Without one, clips stay on the device."),
    ] = None
    username: Annotated[str | None, Meta(description="The user, if not in the URL.")] = None
    password: Password = None
    password_file: PasswordFile = None
    ca_file: Annotated[
        str | None,
        Meta(description="The authority that signed the broker's certificate, if not a public one."),
    ] = None
    certificate_file: Annotated[str | None, Meta(description="A client certificate, in PEM.")] = None
    key_file: Annotated[str | None, Meta(description="The client certificate's key, unencrypted.")] = None
    protocol: Annotated[
        Literal["auto", "5", "3.1.1"], Meta(description="`auto` tries MQTT 5, then 3.1.1.")
    ] = "auto"
    send_clips: Annotated[bool, Meta(description="If off, a clip is sent only when it is asked for.")] = True
    discovery: Annotated[bool, Meta(description="Announce the camera to Home Assistant.")] = True
    discovery_prefix: Annotated[
        str,
        Meta(description="Home Assistant's discovery prefix.", pattern=r"^[\w-]+(/[\w-]+)*\Z", max_length=64),
    ] = "homeassistant"
