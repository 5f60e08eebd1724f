"""The password: sessions for browsers, HTTP Basic for scripts, and one limit on guesses for both."""

import hmac
import logging
import secrets
import threading
import unicodedata
from collections import deque

from bottle import HTTPError, HTTPResponse, request
from msgspec import Struct

from edge.core.clock import Clock
from edge.web.messages import body_as, json_reply

log = logging.getLogger(__name__)

GUESS_WINDOW_S = 60.0
MAX_GUESSES = 5  # from one address
MAX_GUESSES_IN_ALL = 30  # on a LAN, addresses are free
SESSION_S = 7 * 86_400
MAX_SESSIONS = 32


class _Attempt(Struct):
    password: str


class Password:
    def __init__(self, password: str, clock: Clock) -> None:
        self._password, self._clock = _comparable(password), clock
        self._failures: deque[tuple[float, str]] = deque()
        self._known_addresses: deque[str] = deque(maxlen=MAX_SESSIONS)
        self._lock = threading.Lock()

    def matches(self, guess: str, address: str) -> bool:
        """Past the limit it refuses the right password too, or the answer would still tell them apart."""
        with self._lock:
            now_s = self._clock.now_s()
            while self._failures and now_s - self._failures[0][0] >= GUESS_WINDOW_S:
                self._failures.popleft()
            # Others' guesses must not shut out Prometheus, or a phone that has been here before.
            is_known = address in self._known_addresses
            own_failures = sum(failed == address for _, failed in self._failures)
            if own_failures >= MAX_GUESSES or (len(self._failures) >= MAX_GUESSES_IN_ALL and not is_known):
                retry = {"Retry-After": f"{GUESS_WINDOW_S:.0f}"}
                raise HTTPError(429, "too many wrong passwords; try again in a minute", headers=retry)
            if not hmac.compare_digest(_comparable(guess), self._password):
                self._failures.append((now_s, address))
                log.warning("a wrong password for the page came from %s", address)
                return False
            if not is_known:
                self._known_addresses.append(address)
            return True


class Login:
    """With no password it admits everybody."""

    def __init__(self, password: str | None, cookie_name: str, clock: Clock) -> None:
        self._password = Password(password, clock) if password else None
        self._cookie_name, self._clock = cookie_name, clock
        self._sessions: deque[tuple[bytes, float]] = deque(maxlen=MAX_SESSIONS)  # tokens, and their ends

    @property
    def has_password(self) -> bool:
        return self._password is not None

    def admits(self) -> bool:
        if self._password is None or self._session():
            return True
        login = request.auth
        return bool(login and login[1]) and self._password.matches(login[1], request["REMOTE_ADDR"])

    def log_in(self) -> HTTPResponse:
        if self._password and not self._password.matches(body_as(_Attempt).password, request["REMOTE_ADDR"]):
            raise HTTPError(401, "that is not the password")
        token = secrets.token_urlsafe()
        self._sessions.append((token.encode(), self._clock.now_s() + SESSION_S))
        return self._reply_with_cookie(token, SESSION_S)

    def log_out(self) -> HTTPResponse:
        if session := self._session():
            self._sessions.remove(session)
        return self._reply_with_cookie("", 0)

    def _session(self) -> tuple[bytes, float] | None:
        # Not `request.cookies`, which gives up at the first odd cookie of any other service on this host.
        cookies = (cookie.strip().partition("=") for cookie in request.get("HTTP_COOKIE", "").split(";"))
        offered = next((value for name, _, value in cookies if name == self._cookie_name), "").encode()
        for token, until_s in list(self._sessions):
            if hmac.compare_digest(token, offered) and self._clock.now_s() < until_s:
                return token, until_s
        return None

    def _reply_with_cookie(self, token: str, lifetime_s: int) -> HTTPResponse:
        reply, is_https = json_reply({}), request.get("HTTP_ORIGIN", "").startswith("https:")
        reply.set_cookie(
            self._cookie_name,
            token,
            max_age=lifetime_s,
            path="/",
            httponly=True,
            samesite="lax",
            secure=is_https,
        )
        return reply


def _comparable(password: str) -> bytes:
    """Keyboards and editors differ in how they compose an accent."""
    return unicodedata.normalize("NFC", password).encode()
