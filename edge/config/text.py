"""Reads a small text file, however an editor saved it."""

import codecs
import re
from pathlib import Path

from edge.core.errors import InputError

MAX_FILE_BYTES = 128 * 1024

_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> tuple[str, set[int]]:
    """The text with plain line ends, and the lines that were not Unicode and are taken as Windows-1252."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 1024} KB")
    encoding = _encoding_of(data)
    try:
        text = data.decode(encoding, errors="surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: damaged {encoding.upper()} text; save it as UTF-8") from error
    lines = re.split(r"\r\n|\r|\n", text.lstrip("\ufeff").rstrip("\x1a\0"))
    guessed = {number for number, line in enumerate(lines, 1) if re.search(r"[\udc80-\udcff]", line)}
    for number in guessed:
        lines[number - 1] = lines[number - 1].encode(errors="surrogateescape").decode("cp1252", "replace")
    return "\n".join(lines), guessed


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data[:1] == b"\0":
        return "utf-16-be"
    return "utf-16-le" if data[1:2] == b"\0" else "utf-8"
