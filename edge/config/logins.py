"""Finds the login in a URL. People escape neither their passwords nor the "@" in a camera's parameters."""

import re
from urllib.parse import unquote

from edge.core.errors import InputError

_HOST = r"(?:[\w.-]+|\[[^\]]+\])(?::\d{1,5})?"
_NUMERIC_HOST = r"(?:\d+\.\d+\.\d+\.\d+|\[[\da-fA-F:.]+\]|localhost)(?::\d{1,5})?"
_NAMED_HOST = r"[\w-]+(?:\.[\w-]+)*\.[a-z][a-z-]+(?::\d{1,5})?"

# These are matched against what stands before an "@".
_NO_USER = re.compile(r"[^:]*/|[^:]*\?[^:]*=[^:]*$")  # camera/a@b, camera?to=a@b
_DOTTED_HOST_AND_PORT = re.compile(r"[^:]*\.[^:]*:\d+/")
_CERTAIN_ADDRESS = re.compile(rf"{_NUMERIC_HOST}[/?]|{_HOST}[/?].*=\w+://")
_PARAMETER = re.compile(
    rf"{_HOST}(?:/[\w./-]*\?|[/?][\w./-]*=.*&)[\w.-]+=|{_HOST}[/?].*[?&_](?i:pass\w*|pwd)="
)
_DOUBTFUL_PARAMETER = re.compile(rf"{_NAMED_HOST}[/?].*=")
# And these against what follows one.
_ADDRESS = re.compile(rf"{_HOST}(?:[/?#].*)?")
_ADDRESS_WITH_PATH = re.compile(rf"{_HOST}/")
_NUMERIC_ADDRESS = re.compile(rf"{_NUMERIC_HOST}/")


def split_login(url: str) -> tuple[str, str | None, str | None]:
    """The URL without its login, the user, and the password. Raises InputError if it reads in two ways.

    The login ends at the last "@", unless an earlier part reads as an address that this "@" belongs to.
    """
    scheme, separator, rest = url.strip().partition("://")
    if "@" not in rest or _NO_USER.match(rest.partition("@")[0]):
        return url.strip(), None, None
    # A broker's URL has neither path nor query.
    start = rest.rindex("@") + 1 if scheme.lower().startswith("mqtt") else _start_of_address(rest)
    if not start:
        return url.strip(), None, None
    user, colon, password = rest[: start - 1].partition(":")
    return scheme + separator + rest[start:], unquote(user), unquote(password) if colon else None


def _start_of_address(rest: str) -> int:
    starts = [0, *(at.end() for at in re.finditer("@", rest))]
    *earlier, last = [start for start in starts if _ADDRESS.fullmatch(rest, start)] or [starts[-1]]
    is_last_numeric = _NUMERIC_ADDRESS.match(rest, last)
    for start in earlier:
        before_at = rest[start:].partition("@")[0]
        is_parameter = _PARAMETER.match(before_at)
        is_dotted = start == 0 and _DOTTED_HOST_AND_PORT.match(before_at)
        if _CERTAIN_ADDRESS.match(before_at) or (is_parameter and is_dotted):
            return start
        if (is_parameter or is_dotted) and not _ADDRESS_WITH_PATH.match(rest, last):
            return start
        if is_parameter or is_dotted or (_DOUBTFUL_PARAMETER.match(before_at) and not is_last_numeric):
            raise InputError(
                'the camera\'s URL has an "@" that may end its password or belong to a parameter; '
                "write any that does not end the password as %40, and a / in the password as %2F"
            )
    # Where the true host is mistyped, no part of the password may be taken for one.
    before_at, at, _ = rest[last:].partition("@")
    return last if not at or "=" in before_at or _CERTAIN_ADDRESS.match(before_at) else starts[-1]
