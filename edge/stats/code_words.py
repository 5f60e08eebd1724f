"""Which runs of states are normal in each cell (Mayer and Mundy, section 5).

A word is (state left, bin of its duration, state entered). An alarm cannot wait for a state to end, so
the word (state, bin, the same state) says that the state is known to last into that bin.
"""

import numpy as np

from edge.core.values import Bools, Floats, Ints
from edge.stats.ddhmm import Ddhmm, Switches

TAUGHT = 255  # in place of a count: the word is known, and never forgotten
MOST_SIGHTINGS = 32


class CodeWords:
    def __init__(self, model: Ddhmm, recurrences: int, look_back: float) -> None:
        """A word is known once taught, or seen `recurrences` times. Splices span at most `look_back`."""
        self._model, self._recurrences, self._look_back = model, recurrences, look_back
        cells, states, bins = model.durations.shape
        self.sightings = np.zeros((cells, states, bins, states), np.uint8)
        self.taught_states = np.zeros((cells, states), bool)
        self._cells = np.arange(cells)
        self._duration = np.zeros(cells, np.float32)  # of the present state, with what was spliced into it
        self._lasting = np.full(cells, -1)  # the word for that
        self._strange = np.zeros(cells, bool)  # the present state was entered by an unknown word
        self._merged = np.ones(cells, bool)  # its true beginning is hidden, by a change or by the start
        self._interrupted_state = np.zeros(cells, np.intp)
        self._interrupted_duration = np.zeros(cells, np.float32)
        self._interruption = np.zeros(cells, np.float32)

    def step(self, switches: Switches, elapsed: float, learning: Bools, teaching: bool) -> Bools:
        """The cells that are now outside their codebook. Those that are `learning` count what they saw."""
        if switches.cells.size:
            self._switch(switches, learning, teaching)
        self._duration += elapsed
        self._interruption += elapsed
        state = self._model.state
        duration_bin = self._model.duration_bin(self._duration)
        lasting = self._word(self._cells, state, duration_bin, state)
        # What recurs comes and goes: a stay is one sighting, and one that outlasts the last edge is none.
        counts = learning & (lasting != self._lasting) & (duration_bin < len(self._model.prior.bin_edges))
        known = self._look_up(lasting, counts, teaching)
        self._lasting = lasting
        if teaching:
            self.taught_states[self._cells, state] = True
        return self._strange | ~known

    def known_in_part(self, cells: Ints, values: Floats) -> Bools:
        """Whether each value could be a fraction of states known to last as long as the present one."""
        model, states = self._model, np.arange(self.sightings.shape[1])
        duration_bin = model.duration_bin(self._duration[cells])
        sightings = self.sightings.take(self._word(cells[:, None], states, duration_bin[:, None], states))
        mean = model.mean[cells] * np.sign(values)[:, None]
        reaches = (mean > 0) & (mean + 2 * np.sqrt(model.variance[cells]) >= np.abs(values)[:, None])
        return (sightings * reaches).sum(axis=1) >= self._recurrences

    def forget(self) -> None:
        """Halve the sightings, so that only what goes on recurring stays known."""
        np.right_shift(self.sightings, 1, out=self.sightings, where=self.sightings != TAUGHT)

    def _switch(self, switches: Switches, learning: Bools, teaching: bool) -> None:
        cells, left, entered, fresh = switches
        if fresh.any():
            self._erase(cells[fresh], entered[fresh])
        duration, was_strange = self._duration[cells], self._strange[cells]
        duration_bin = self._model.duration_bin(duration)
        known_bins = self.sightings[cells, left, :, entered] >= self._recurrences
        known_if_longer = (known_bins & (np.arange(known_bins.shape[1]) >= duration_bin[:, None])).any(axis=1)
        known = self._look_up(self._word(cells, left, duration_bin, entered), learning[cells], teaching)
        known |= self._merged[cells] & known_if_longer

        # Left merge: the normal stretch that a change cuts short stays normal, and is kept for a splice.
        begins = ~known & ~was_strange
        begun = cells[begins]
        self._interrupted_state[begun], self._interrupted_duration[begun] = left[begins], duration[begins]
        self._interruption[begun] = 0
        # Right merge: a known state that follows a change is normal, however it was entered.
        resumes = was_strange & (self.sightings[cells, entered, 0, entered] >= self._recurrences)
        # Splice: the interrupted state goes on as if the change had never been.
        interruption = self._interruption[cells]
        spliced = resumes & (entered == self._interrupted_state[cells]) & (interruption <= self._look_back)
        self._duration[cells] = spliced * (self._interrupted_duration[cells] + interruption)
        self._merged[cells] = resumes & ~spliced
        self._strange[cells] = ~(known | resumes)

    def _word(self, cells: Ints, left: Ints, duration_bin: Ints, entered: Ints) -> Ints:
        _, states, bins, _ = self.sightings.shape
        return ((cells * states + left) * bins + duration_bin) * states + entered

    def _look_up(self, words: Ints, learning: Bools, teaching: bool) -> Bools:
        """Whether each word is known. This sighting counts from the next time on."""
        table = self.sightings.ravel()
        if teaching:
            table[words] = TAUGHT
        sightings = table[words]
        table[words] = sightings + (learning & (sightings < MOST_SIGHTINGS))
        return sightings >= self._recurrences

    def _erase(self, cells: Ints, states: Ints) -> None:
        self.sightings[cells, states] = self.sightings[cells, :, :, states] = 0
        self.taught_states[cells, states] = False
