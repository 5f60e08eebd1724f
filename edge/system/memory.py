"""Tunes glibc's allocator for a small process that lives for a year."""

import ctypes
from contextlib import suppress

_M_ARENA_MAX = -8


def keep_heap_small() -> None:
    """Call before any thread starts. With an arena for each thread, each would keep its own peak for good."""
    with suppress(AttributeError, OSError):  # not glibc
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
