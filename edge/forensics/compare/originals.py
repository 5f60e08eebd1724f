"""Goes through a copy and an original frame by frame, and tries each innocent reading of a difference."""

from collections.abc import Iterator

import numpy as np

from edge.forensics.compare.frames import Frames
from edge.forensics.compare.pixels import Difference, PixelComparer, blended, exactly, look_of
from edge.forensics.grids import Grids
from edge.forensics.register.fit import detail_in
from edge.forensics.register.framing import Framing
from edge.forensics.register.pairing import Pair
from edge.seal.grid import ROWS

_EVERY_S, _AFTER_A_DIFFERENCE_S = 0.19, 0.09  # of the camera's time
_REFITS = 3  # each takes as long as comparing many frames


def differences(
    copy: Frames, original: Frames, grids: Grids, framing: Framing, pairs: list[Pair]
) -> Iterator[tuple[Pair, Difference]]:
    """For some of these pairs. The grids are the original's."""

    def fitted(pair: Pair) -> PixelComparer:
        shown = copy[pair.frame][0]
        return PixelComparer(exactly(framing, shown, original[pair.sample][0]), shown.shape)

    # A dark frame fits anywhere, and has too few bright pixels to learn a look from.
    some = pairs[:: len(pairs) // 24 + 1]
    details = np.array([detail_in(grids[pair.sample][:ROWS]) for pair in some])
    clear = some[np.argmax(details >= 0.9 * details.max())]
    comparer, last_s, step_s, refits = fitted(clear), -np.inf, 0.0, _REFITS
    usual_look = look_of(comparer.of_copy(copy[clear.frame]), comparer.of_original(original[clear.sample]))

    def readings(pair: Pair) -> Iterator[tuple[Difference, PixelComparer]]:
        nonlocal refits
        shown, sealed = comparer.of_copy(copy[pair.frame]), comparer.of_original(original[pair.sample])
        yield comparer.difference(shown, sealed), comparer
        yield comparer.difference(shown, sealed, usual_look), comparer
        around = np.clip([pair.sample - 1, pair.sample + 1], 0, len(grids) - 1)
        before, after = (comparer.of_original(original[number]) for number in around)
        yield comparer.difference(shown, blended(shown, before, sealed, after)), comparer
        if refits:
            refits, other = refits - 1, fitted(pair)
            yield (
                other.difference(other.of_copy(copy[pair.frame]), other.of_original(original[pair.sample])),
                other,
            )

    for pair in pairs:
        if 0 <= grids.times_s[pair.sample] - last_s < step_s:
            continue
        tried = []
        for reading in readings(pair):
            tried.append(reading)
            if reading[0].excess <= 1:
                break
        best, comparer = min(
            tried, key=lambda each: (each[0].excess > 1, (each[0].altered | each[0].covered).sum())
        )
        yield pair, best
        last_s, step_s = grids.times_s[pair.sample], _AFTER_A_DIFFERENCE_S if best.excess > 1 else _EVERY_S
