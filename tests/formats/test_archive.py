"""Catalogues, marks and hubs' folders open whole in later releases. Never make a sample again: add another.

Each hub-*.zip has the folder and the state of that release's hub, after one generated walker.
catalogue-2.zip has a camera, with a throwaway key, and its hub after two. The camera keeps the second and a
day in 2030, and has deleted the first.
"""

import shutil
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from edge.archive.keeping import Marks
from edge.archive.places import places_in
from edge.archive.search import keep, search
from edge.archive.span import Span
from edge.config.hub import HubSettings
from edge.core.problems import Problems
from edge.export.incident import incident_of
from edge.forensics.audit.folder import audit_folder
from edge.hub.keeper import Keeper
from edge.hub.ledger import Ledger
from tests.support.filing import Cabinet
from tests.support.hub import lines_of, shelves_of
from tests.support.waiting import StillClock

HERE = Path(__file__).parent
YEAR_S = 365 * 86_400
ALL_TIME = Span.lasting("2026-01-01T00:00Z", YEAR_S)


def unpack(name, folder):
    with zipfile.ZipFile(HERE / name) as archive:
        archive.extractall(folder)


def exported(subject, folder, state):
    with places_in(folder, state) as places:
        incident = incident_of(search(subject, places))
    return [exhibit.video for exhibit in incident.exhibits], incident.left_out


@pytest.mark.parametrize("name", ["hub-1.0.zip", "hub-1.1.zip", "catalogue-2.zip"])
def test_a_hubs_clips_are_found_kept_and_in_the_end_deleted(name, tmp_path, cleanup):
    unpack(name, tmp_path)
    folder, state, clock = tmp_path / "out/door", tmp_path / "hub-state", StillClock()
    videos, event = sorted(folder.glob("*.mp4")), lines_of(folder / "events.jsonl")[-1]["id"]
    (own := next(state.glob("receivers/*"))).rename(own := own.with_name("only"))
    with closing(Ledger(own / "ledger.sqlite")) as ledger:
        assert ledger.has_event("door", event, "end")
    shelves = shelves_of(folder.parent, state, clock)
    cleanup.callback(shelves.index.close)
    keeper = Keeper(HubSettings(keep_days=1), shelves, clock, Problems(clock))
    for _ in ("before the receiver has seen them", "after"):
        assert exported(ALL_TIME, folder, state) == (videos, {})
        assert exported(event, folder, state) == (videos[-1:], {})
        assert audit_folder(folder, {}, state=state).whole
        keeper.tidy()
    assert [clip.id for clip in shelves.of("door").catalogue.about(event)] == [videos[-1].stem]

    with places_in(folder, state) as places:
        keep(event, places, folder, "")
    clock.advance(YEAR_S)
    assert keeper.tidy() == len(videos) - 1
    shutil.rmtree(folder / "kept")
    assert keeper.tidy() == 1


@pytest.mark.parametrize(("name", "index"), [("version-1.zip", "index"), ("all-day-1.zip", "all-day")])
def test_a_first_index_is_read_as_it_is_and_migrated_with_every_value(name, index, state):
    def rows(columns="*"):
        with closing(sqlite3.connect(state / f"{index}.sqlite")) as database:
            cursor = database.execute(f"SELECT {columns} FROM clips")
            return ", ".join(column[0] for column in cursor.description), cursor.fetchall()

    unpack(name, state)
    videos, (columns, before) = list(state.rglob("*.mp4")), rows()
    assert exported(ALL_TIME, state, None) == (videos, {})
    with closing(Cabinet(state)) as cabinet:
        for store in (cabinet.alarms, cabinet.all_day):
            store.tidy()
    assert rows(columns)[1] == before
    assert rows("standing, is_kept")[1] == [("stored", 0)]
    assert exported(ALL_TIME, state, None) == (videos, {})


def test_a_camera_goes_on_keeping_what_was_marked_and_naming_what_was_deleted(tmp_path):
    unpack("catalogue-2.zip", tmp_path)
    with closing(Cabinet(state := tmp_path / "state")) as cabinet:
        for _ in range(2):
            cabinet.alarms.tidy()
            cabinet.clock.advance(YEAR_S)
        assert cabinet.alarms.chain_head()[0] == 3
    videos, left_out = exported(ALL_TIME, state, None)
    assert (len(videos), ["recording.keep_days" in cause for cause in left_out.values()]) == (1, [True])
    subjects = [mark.subject for mark in Marks(state / "clips").current().values()]
    assert subjects[1:] == [Span.lasting("2030-01-01T00:00Z", 86_400)]
