"""Names: which are safe in topics and paths, and which mean this machine."""

import hashlib
import ipaddress
import re
import unicodedata
from typing import Annotated

from msgspec import Meta

SAFE_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")

Id = Annotated[str, Meta(pattern=rf"\A{SAFE_NAME.pattern}\Z")]


def is_safe(name: str) -> bool:
    return SAFE_NAME.fullmatch(name) is not None


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def safe_name(name: str) -> str:
    """A safe name stays as it is; "Café / Tür #1" becomes "cafe-tur-1"."""
    if is_safe(name):
        return name
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c)
    )
    words = re.findall(r"[a-z0-9]+", letters)
    slug = "-".join(words)
    if is_safe(slug) and not any(c.isalnum() and not c.isascii() for c in letters):
        return slug
    # Letters were lost, so two names could end up alike.
    digest = hashlib.sha256(unicodedata.normalize("NFC", name).encode(errors="replace")).hexdigest()[:8]
    return f"{slug[:48]}-{digest}".lstrip("-")
