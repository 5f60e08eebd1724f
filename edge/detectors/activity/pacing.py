"""Chooses the pictures that are worth examining. Most of the detectors' time is saved here."""

import cv2

from edge.detectors.shared.picture import Picture

# While no block changes by more grey levels than this, a picture is examined only so often.
_IDLE_CHANGE, _IDLE_INTERVAL_S = 3, 0.45
# Once an alarm has stood this long nothing is urgent any more, and fewer pictures will do to follow it.
_ESTABLISHED_S, _ESTABLISHED_INTERVAL_S = 1.0, 0.16


class Pacer:
    def __init__(self, picture: Picture) -> None:
        self.unexamined_s = 0.0
        self._examined, self._is_idle, self._alarm_s = picture, False, 0.0

    @property
    def is_following(self) -> bool:
        """Whether things move on in the pictures that are left out."""
        return self._alarm_s >= _ESTABLISHED_S

    def wants(self, picture: Picture) -> bool:
        self.unexamined_s += picture.elapsed_s
        if self.is_following:
            return self.unexamined_s >= _ESTABLISHED_INTERVAL_S
        is_soon = self._is_idle and self.unexamined_s < _IDLE_INTERVAL_S
        return not (is_soon and _look_alike(picture, self._examined))

    def examined(self, picture: Picture, is_idle: bool, is_alarm: bool) -> None:
        self._alarm_s = self._alarm_s + self.unexamined_s if is_alarm else 0.0
        self._examined, self._is_idle, self.unexamined_s = picture, is_idle, 0.0


def _look_alike(one: Picture, other: Picture) -> bool:
    return (
        cv2.norm(one.luma_blocks, other.luma_blocks, cv2.NORM_INF) <= _IDLE_CHANGE
        and cv2.norm(one.dc_image.ravel(), other.dc_image.ravel(), cv2.NORM_INF) <= _IDLE_CHANGE
    )
