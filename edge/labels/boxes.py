"""How boxes overlap."""

from edge.core.values import Box


def area(box: Box) -> float:
    return max(box.right - box.left, 0) * max(box.bottom - box.top, 0)


def share_within(box: Box, other: Box) -> float:
    shared = _shared_area(box, other)
    return shared / area(box) if shared else 0.0


def likeness(one: Box, other: Box) -> float:
    """Intersection over union."""
    shared = _shared_area(one, other)
    return shared / (area(one) + area(other) - shared) if shared else 0.0


def placed(box: Box, window: Box) -> Box:
    """From fractions of the window to fractions of the frame."""
    width, height = window.right - window.left, window.bottom - window.top
    return Box(
        window.left + box.left * width,
        window.top + box.top * height,
        window.left + box.right * width,
        window.top + box.bottom * height,
    )


def _shared_area(one: Box, other: Box) -> float:
    return area(Box(*map(max, one[:2], other[:2]), *map(min, one[2:], other[2:])))
