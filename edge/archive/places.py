"""Folders of clips as a command finds them. It only reads, so camera and hub may go on running."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from edge.archive.catalogue import ALL_DAY, Catalogue
from edge.archive.folders import listings_in, visible
from edge.archive.index import ALL_DAY_INDEX_NAME, HUB_INDEX_NAME, INDEX_NAME, Reading, StoreError
from edge.archive.logs import ARRIVALS_NAME, DELETIONS_NAME, EVENTS_NAME
from edge.seal.format import SEAL_SUFFIX

DIRECTORY_MEMO_NAME = "clips-directory"  # in a camera's state folder: where its clips are, if elsewhere
RECEIVERS_NAME = "receivers"  # in a hub's

_LOGS = (ARRIVALS_NAME, EVENTS_NAME, DELETIONS_NAME)


class Place(NamedTuple):
    path: Path
    catalogue: Catalogue | None
    names: Sequence[str] = ()  # of its files, hidden ones too, unless the catalogue is known to list them all

    @property
    def home(self) -> Path:
        """The camera's folder. On a hub, "all-day" can only be a camera's name."""
        is_all_day = self.path.name == ALL_DAY and not (self.path / ARRIVALS_NAME).exists()
        return self.path.parent if is_all_day else self.path


@contextmanager
def places_in(root: Path, state: Path | None) -> Iterator[list[Place]]:
    """The folders in and below the root that hold clips, or did. `state` may have their catalogues."""
    with ExitStack() as stack:
        opened: dict[Path, Reading] = {}

        def reading(path: Path) -> Reading:
            if path not in opened:
                opened[path] = stack.enter_context(closing(Reading(path)))
            return opened[path]

        def catalogue_of(folder: Path) -> Catalogue | None:
            for path, name in _indexes_of(folder.resolve(), state):
                with suppress(StoreError):  # it is only a shortcut
                    is_its_own = not name or reading(path).note("out") == bytes(folder.resolve().parent)
                    if is_its_own and not ((catalogue := Catalogue(reading(path), name)).is_empty() and name):
                        return catalogue
            return None

        places = (Place(folder, catalogue_of(folder), names) for folder, names in listings_in(root))
        yield [
            place
            for place in places
            if place.catalogue
            or any(name.endswith(SEAL_SUFFIX) or name in _LOGS for name in visible(place.names))
        ]


def _indexes_of(folder: Path, state: Path | None) -> Iterator[tuple[Path, str]]:
    """Each index that may list the folder, with the name that it would have there."""
    home, index_name = (folder.parent, ALL_DAY_INDEX_NAME) if folder.name == ALL_DAY else (folder, INDEX_NAME)
    if home.name == "clips":
        yield home.parent / index_name, ""
    if state:
        with suppress(OSError):  # a service's state folder is private
            memo = state / DIRECTORY_MEMO_NAME
            if home == (state / "clips").resolve() or (
                memo.exists() and home == Path(memo.read_text()).resolve()
            ):
                yield state / index_name, ""
            hubs = state.glob(f"{RECEIVERS_NAME}/*/{HUB_INDEX_NAME}")
            for path in sorted(hubs, key=lambda path: -path.stat().st_mtime):
                yield path, folder.name
