"""The set-up page."""

import re
from typing import Annotated

from msgspec import Meta

from edge.config.section import Password, PasswordFile, Section

_ADDRESS = re.compile(r"https?://[^\s/?#@]{1,260}(/[^\s?#]{0,200})?")


class WebSettings(Section, frozen=True):
    enabled: Annotated[bool, Meta(description="Serve the set-up page.")] = False
    host: Annotated[str, Meta(description="Any address but loopback needs a password.", min_length=1)] = (
        "127.0.0.1"
    )
    port: Annotated[int, Meta(description="The page's port.", ge=0, le=65535)] = 8420
    url: Annotated[
        str | None,
        Meta(description="The page's address as your phone reaches it. Events then link to their clips."),
    ] = None
    public_names: Annotated[
        tuple[str, ...],
        Meta(description="Domain names that lead to the page, such as a reverse proxy's.", max_length=16),
    ] = ()
    password: Password = None
    password_file: PasswordFile = None

    def __post_init__(self) -> None:
        if self.url is not None and not _ADDRESS.fullmatch(self.url):
            raise ValueError("url must look like http://door.local:8420/, with no password, ? or #")

    def link_to(self, event_id: str) -> str | None:
        """Opens the page on this event's clips."""
        return f"{self.url.rstrip('/')}/#event={event_id}" if self.enabled and self.url else None
