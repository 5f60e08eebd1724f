"""Bytes that we fetch ourselves, for FFmpeg to read like a file."""

from collections.abc import Generator


class Reader:
    """It ends at a fault, and keeps that, since nothing can be raised through FFmpeg."""

    def __init__(self, chunks: Generator[bytes, None, None]) -> None:
        self.error: OSError | None = None
        self._chunks, self._unread = chunks, b""

    def head(self, size: int) -> bytes:
        """The first bytes, which are still to be read."""
        try:
            while len(self._unread) < size and (more := next(self._chunks, b"")):
                self._unread += more
        except OSError as error:
            self.error = error
        return self._unread[:size]

    def read(self, size: int) -> bytes:
        """What has come, without waiting for all of `size`."""
        self.head(1)
        data, self._unread = self._unread[:size], self._unread[size:]
        return data

    def close(self) -> None:
        self._chunks.close()
