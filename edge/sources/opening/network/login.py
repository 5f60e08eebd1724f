"""Answers a camera's challenge for a login: Basic (RFC 7617) or Digest (RFC 7616)."""

import base64
import hashlib
import re
import secrets
from collections.abc import Iterable
from typing import NamedTuple

_HASHES = {"MD5": "md5", "SHA-256": "sha256", "SHA-512-256": "sha512_256"}
_MAX_HEADER_CHARACTERS = 2048
_PIECE = re.compile(r'([\w-]+)(?:\s*=\s*(?:"([^"\r\n]*)"|([^\s,]*)))?')


class Challenge(NamedTuple):
    scheme: str  # capitalised
    fields: dict[str, str]

    @property
    def algorithm(self) -> str:
        return self.fields.get("algorithm", "MD5").upper().removesuffix("-SESS")

    def __str__(self) -> str:
        return f"{self.algorithm[:20]} digest" if self.scheme == "Digest" else self.scheme[:20]


def challenges_in(headers: Iterable[str]) -> list[Challenge]:
    """From the values of WWW-Authenticate, each of which may hold several."""
    challenges: list[Challenge] = []
    for header in headers:
        for piece in _PIECE.finditer(header[:_MAX_HEADER_CHARACTERS]):
            name, quoted, bare = piece.groups()
            if quoted is None and bare is None:
                challenges.append(Challenge(name.capitalize(), {}))
            elif challenges:
                challenges[-1].fields[name.lower()] = quoted or bare or ""
    return challenges


def best_of(challenges: list[Challenge]) -> Challenge | None:
    """Of those that can be answered. Basic comes last, since it gives the password away."""
    digests = (each for each in challenges if each.scheme == "Digest" and each.algorithm in _HASHES)
    return next(digests, None) or next((each for each in challenges if each.scheme == "Basic"), None)


def authorization(challenge: Challenge, user: str, password: str, target: str, use: int) -> bytes:
    """The header's value for a GET, when the challenge is used for the `use`th time."""
    if challenge.scheme == "Basic":
        return b"Basic " + base64.b64encode(f"{user}:{password}".encode())

    def digest(*parts: str) -> str:
        return hashlib.new(_HASHES[challenge.algorithm], ":".join(parts).encode()).hexdigest()

    fields, count, own_nonce = challenge.fields, f"{use:08x}", secrets.token_hex(8)
    realm, nonce = fields.get("realm", ""), fields.get("nonce", "")
    secret = digest(user, realm, password)
    if fields.get("algorithm", "").upper().endswith("-SESS"):
        secret = digest(secret, nonce, own_nonce)
    protection = (count, own_nonce, "auth") if "qop" in fields else ()
    response = digest(secret, nonce, *protection, digest("GET", target))
    answer = (
        f'Digest username="{user}", realm="{realm}", nonce="{nonce}", uri="{target}", response="{response}"'
    )
    answer += f", algorithm={fields['algorithm']}" if "algorithm" in fields else ""
    answer += f', opaque="{fields["opaque"]}"' if "opaque" in fields else ""
    answer += f', qop=auth, nc={count}, cnonce="{own_nonce}"' if protection else ""
    return answer.encode()
