"""A search misses no clip that was copied in, and does little for each clip that is listed."""

import shutil
from contextlib import closing
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.archive import folders
from edge.archive.catalogue import Catalogue
from edge.archive.index import HUB_INDEX_NAME, Reading
from edge.archive.logs import lines_in
from edge.archive.places import places_in
from edge.archive.search import search
from tests.support.hub import shelves_of
from tests.support.waiting import StillClock
from tools.bench_catalogue import fill

IDS = st.text("ab", min_size=1, max_size=3)
ENDINGS = st.sampled_from([".mp4", ".seal", ".html", "", ".mp4.mp4", "\udcff.mp4"])


@pytest.mark.parametrize("hash_bits", [32, 64])
@given(st.lists(st.builds(str.__add__, IDS, ENDINGS), unique=True), st.lists(IDS))
def test_the_names_beside_some_clips_are_all_but_their_videos_and_seals(hash_bits, names, clip_ids):
    theirs = {clip_id + suffix for clip_id in clip_ids for suffix in (".mp4", ".seal")}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(folders, "hash_info", SimpleNamespace(width=hash_bits))
        assert folders.names_beside(names, clip_ids) == [name for name in names if name not in theirs]


@pytest.fixture
def hub(tmp_path):
    """Its catalogue and its log list the 2,000 clips of one camera."""
    folder, state = tmp_path / "out/door", tmp_path / "state"
    span = fill(folder, "door", 2000, 1800)
    shelves = shelves_of(folder.parent, state, StillClock())
    shelves.survey(lambda: None)
    shelves.index.close()
    return SimpleNamespace(folder=folder, state=state, span=span)


def found_in(hub, state):
    with places_in(hub.folder, state) as places:
        return search(hub.span, places)


def copy_one_in(hub, tmp_path):
    fill(tmp_path / "elsewhere", "door", 1, 1000 * 1800 + 60)
    for path in (tmp_path / "elsewhere").glob("2*"):
        shutil.copy2(path, hub.folder)
    return path.stem


@pytest.mark.parametrize("has_state", [True, False])
def test_a_clip_that_was_copied_in_is_found_though_the_count_is_as_before(hub, tmp_path, has_state):
    state = hub.state if has_state else None
    before = {stored.clip.id for stored in found_in(hub, state).stored}
    for path in sorted(hub.folder.glob("2*"))[:2]:
        path.unlink()
    copied = copy_one_in(hub, tmp_path)
    (hub.folder / f"._{copied}.seal").write_bytes(b"what a Mac leaves")
    (hub.folder / "unsealed.mp4").touch()
    found = found_in(hub, state)
    assert {stored.clip.id for stored in found.stored} == before | {copied}
    assert list(found.left_out) == ["unsealed"]


def test_one_unlisted_clip_does_not_make_it_decode_the_whole_log(hub, tmp_path, monkeypatch):
    def counted(*arguments):
        for line in lines_in(*arguments):
            lines.append(line)
            yield line

    lines, copied = [], copy_one_in(hub, tmp_path)
    monkeypatch.setattr("edge.archive.search.lines_in", counted)
    assert copied in {stored.clip.id for stored in found_in(hub, hub.state).stored}
    assert len(lines) == 48  # those of the span's day


def test_the_catalogue_finds_a_span_without_visiting_every_row(hub):
    steps = []
    with closing(Reading(next(hub.state.rglob(HUB_INDEX_NAME)))) as index, index.transaction() as database:
        database.set_progress_handler(lambda: steps.append(1), 1)
        assert len(Catalogue(index, "door").about(hub.span)) == 2
    assert len(steps) < 2000
