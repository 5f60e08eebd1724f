"""Which runs of states are normal in each cell (Mayer and Mundy, section 5).

A word is (state left, bin of its duration, state entered). An alarm cannot wait for a state to end, so
the word (state, bin, the same state) says that the state is known to last into that bin.
"""

import numpy as np

from edge.core.values import Bools, Ints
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
        lasting = self._word(self._cells, state, self._model.duration_bin(self._duration), state)
        known = self._look_up(lasting, learning, teaching)
        if teaching:
            self.taught_states[self._cells, state] = True
        return self._strange | ~known

    def in_taught_state(self) -> Bools:
        return self.taught_states.take(self._cells * self.taught_states.shape[1] + self._model.state)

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
