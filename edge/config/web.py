"""The set-up page."""

from typing import Annotated

from msgspec import Meta

from edge.config.section import Password, PasswordFile, Section


class WebSettings(Section, frozen=True):
    enabled: Annotated[bool, Meta(description="Serve the set-up page.")] = False
    host: Annotated[str, Meta(description="Any address but loopback needs a password.", min_length=1)] = (
        "127.0.0.1"
    )
    port: Annotated[int, Meta(description="The page's port.", ge=0, le=65535)] = 8420
    public_names: Annotated[
        tuple[str, ...],
        Meta(description="Domain names that lead to the page, such as a reverse proxy's.", max_length=16),
    ] = ()
    password: Password = None
    password_file: PasswordFile = None
