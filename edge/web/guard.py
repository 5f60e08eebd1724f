"""What every request has to pass, and what every reply carries."""

from bottle import HTTPError, request

from edge.config.web import WebSettings
from edge.core.clock import Clock
from edge.web.limits import REQUESTS_PER_S, Requests
from edge.web.login import Login
from edge.web.origins import is_from_another_site, is_our_name, name_in

# No form can send these, and no other site's script without asking first.
_BODY_TYPES = ("application/json", "application/octet-stream")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; media-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    def __init__(self, settings: WebSettings, login: Login, clock: Clock) -> None:
        names = (settings.host, settings.url or "", *settings.public_names)
        self._public_names = {_as_sent(name) for name in names}
        self._login, self._requests = login, Requests(clock)

    def check_request(self) -> None:
        if not self._requests.allows(request["REMOTE_ADDR"]):
            raise HTTPError(429, f"more than {REQUESTS_PER_S} requests a second", Retry_After=1)
        if not is_our_name(
            name_in(request.get("HTTP_HOST", "")), self._login.has_password, self._public_names
        ):
            raise HTTPError(
                403, "the page does not go by this name; that takes a password and web.public_names"
            )
        if is_from_another_site(request.environ):
            raise HTTPError(403, "other sites may not use this page")
        if request.method not in ("GET", "HEAD") and request.content_type.split(";")[0] not in _BODY_TYPES:
            raise HTTPError(415, "the body must be application/json")

    def check_login(self) -> None:
        if not self._login.admits():
            # The page has a form of its own, which a challenge would cover with the browser's.
            challenge = {"WWW-Authenticate": 'Basic realm="Edgewatch", charset="UTF-8"'}
            raise HTTPError(
                401, "log in first", headers={} if request.path.startswith("/api/") else challenge
            )


def add_headers(headers: list[tuple[str, str]]) -> list[tuple[str, str]]:
    own = {name for name, _ in headers}
    return headers + [header for header in _HEADERS.items() if header[0] not in own]


def _as_sent(name: str) -> str:
    """As a browser puts it into Host, even if the user wrote a whole URL."""
    host = name.rpartition("://")[2].partition("/")[0]
    try:
        return name_in(host.encode("idna").decode())
    except UnicodeError:
        return ""
