"""Errors that users are meant to read, with no password in them."""

import re

# Greedy up to the last "@": people put "@" and "/" in passwords without escaping them.
_URL_LOGIN = re.compile(r"(?<=://)\S*@")
# After a "=" it may be a parameter's own, with more of the secret behind it.
_URL_UNSURE = re.compile(r"(?<=://)[^\s=]*=[^\s@]*@[^\s'\"]*")
_URL_SECRET = re.compile(r"(?i)\b(password|passwd|pass|pwd|token|auth|secret|key)=[^&\s'\"]+")


def redact(text: object) -> str:
    """The text without the logins and secrets of any URL in it."""
    return _URL_SECRET.sub(r"\1=***", _URL_LOGIN.sub("***@", _URL_UNSURE.sub("***", str(text))))


class InputError(Exception):
    """Bad input. The message is one line that names the cause; commands print it and exit 2."""

    def __init__(self, message: str) -> None:
        super().__init__(redact(message))
