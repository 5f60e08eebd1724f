"""A progress bar over a video, on standard error, shown only on a terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done, from 0 to 1."""
    layout = "{desc} {percentage:3.0f}% {bar} {remaining}"
    with tqdm(total=1.0, desc=label, bar_format=layout, disable=None, leave=False) as bar:

        def advance(share: float) -> None:
            bar.update(min(share, 1.0) - bar.n)

        yield advance
