"""A hub's `deleted.jsonl` is understood by every later release. Never make a sample again: add another.

In each, retention has deleted the first three clips of "door". The third had a broken seal.
"""

from pathlib import Path

import pytest

from edge.archive.logs import DeletedClips
from edge.forensics.audit.folder import audit_folder
from tests.support.chains import sealed_clip


@pytest.fixture(params=sorted(Path(__file__).parent.glob("deleted-*.jsonl")), ids=lambda path: path.stem)
def folder(request, tmp_path):
    (tmp_path / "deleted.jsonl").write_bytes(request.param.read_bytes() + b'{"v":1,"id":"cut short by a cra')
    sealed_clip(tmp_path, 4)
    return tmp_path


def test_its_clips_are_not_fetched_again(folder):
    deleted = DeletedClips(folder)
    assert [f"c00{number}" in deleted for number in range(5)] == [False, True, True, True, False]


def test_audit_shows_them_as_deleted(folder):
    result = audit_folder(folder, {})
    assert (result.whole, result.deleted, len(result.chains)) == (True, [1, 2], 1)
