"""Tells the owner of an upgraded Pi camera that it can see more."""

from collections.abc import Iterator

from edge.daemon.view import HOW_TO_CHOOSE, KEPT_CROPPED, View
from edge.doctor.diagnosis import Diagnosis, warned


def examine_view(view: View) -> Iterator[Diagnosis]:
    if view.is_kept_cropped:
        yield warned(KEPT_CROPPED, HOW_TO_CHOOSE)
