"""Keeps other sites' pages out: by the name that a request was sent to, and by who sent it."""

import ipaddress
import re
from collections.abc import Collection, Mapping

from edge.core.names import is_loopback

# Nobody can register a name under these, so no site can point one of its own at this device.
_LOCAL_SUFFIXES = (".local", ".lan", ".home", ".home.arpa", ".internal", ".localdomain")
_HOST_HEADER = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+?)\.?)(?::\d{1,5})?", re.ASCII)


def name_in(host_header: str) -> str:
    """Without port and brackets. Empty if it is not a host at all."""
    match = _HOST_HEADER.fullmatch(host_header.lower())
    return match[1] or match[2] if match else ""


def is_our_name(name: str, has_password: bool, public_names: Collection[str]) -> bool:
    """A site can rebind its own name to this device's address, but its requests still carry that name."""
    if not has_password:
        return is_loopback(name)
    is_local = "." not in name or name.endswith(_LOCAL_SUFFIXES)
    return bool(name) and (is_local or _address(name) is not None or name in public_names)


def is_from_another_site(environ: Mapping[str, str]) -> bool:
    """Browsers send Sec-Fetch-Site only to HTTPS and loopback; elsewhere Origin has to do."""
    site, origin = environ.get("HTTP_SEC_FETCH_SITE"), environ.get("HTTP_ORIGIN")
    if site == "same-origin":  # true even where a proxy has rewritten Host
        return False
    if origin is not None and origin.lower().partition("://")[2] != environ.get("HTTP_HOST", "").lower():
        return True
    follows_link = environ["REQUEST_METHOD"] == "GET" and environ.get("HTTP_SEC_FETCH_DEST") == "document"
    return site not in (None, "none") and not follows_link


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
