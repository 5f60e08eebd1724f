"""An export that a release has made is whole for every later one.

export-1.zip has four generated clips with B-frames: two that overlap, one after a gap, and one that is
turned. Never make it again.
"""

import zipfile
from pathlib import Path

from edge.forensics.audit.folder import audit_folder


def test_its_joined_videos_are_verified(tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name("export-1.zip")) as archive:
        archive.extractall(tmp_path)
    result = audit_folder(tmp_path, {})
    assert (result.whole, result.unchecked) == (True, [])
    assert [Path(name).name for name in result.joined] == ["video.mp4", "video-2.mp4"]
