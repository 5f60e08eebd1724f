"""One duration-dependent hidden Markov model per cell, learned in one pass (Mayer and Mundy, section 4)."""

from typing import NamedTuple

import numpy as np

from edge.core.values import Bools, Floats, Ints

# Past this many samples a state follows its data instead of settling for ever.
_MOST_SAMPLES = 300


class Prior(NamedTuple):
    initial_sigma: float
    least_sigma: float
    gamma: float  # counts that every transition and duration starts with
    bin_edges: tuple[float, ...]  # where one bin of durations ends and the next begins
    most_states: int


class Switches(NamedTuple):
    """The cells that changed state at one step."""

    cells: Ints
    left: Ints
    entered: Ints
    fresh: Bools  # the entered state is new; its number may have been another's


class Ddhmm:
    """Labels each cell's values with states. Every cell begins in a state centred on zero."""

    def __init__(self, cells: int, prior: Prior) -> None:
        self.prior = prior
        states, bins = prior.most_states, len(prior.bin_edges) + 1
        self.mean = np.zeros((cells, states), np.float32)
        self.variance = np.full((cells, states), prior.initial_sigma**2, np.float32)
        self.samples = np.zeros((cells, states), np.float32)  # none: the state does not exist
        self.samples[:, 0] = 1
        self.transitions = np.zeros((cells, states, states), np.float32)
        self.durations = np.zeros((cells, states, bins), np.float32)
        self.last_entered = np.zeros((cells, states), np.int64)
        self.state = np.zeros(cells, np.intp)
        self.duration = np.zeros(cells, np.float32)
        self._first_slots = np.arange(cells) * states
        # On rows this short, a product with these is several times faster than a sum.
        self._ones, self._at_least = np.ones(states, np.float32), np.tri(bins, dtype=np.float32)
        # Sums of tenths of a second fall just short of the edge that they stand for.
        self._edges = np.array(prior.bin_edges, np.float32) * 0.999

    def duration_bin(self, duration: Floats) -> Ints:
        return self._edges.searchsorted(duration)

    def state_means(self) -> Floats:
        return self.mean.take(self._first_slots + self.state)

    def misfit(self, values: Floats) -> Floats:
        """How many deviations each value lies from the mean of its cell's state."""
        slots = self._first_slots + self.state
        sigma = np.sqrt(np.maximum(self.variance.take(slots), self.prior.least_sigma**2))
        return np.abs(values - self.mean.take(slots)) / sigma

    def step(self, values: Floats, elapsed: float, kept: Bools, settled_within: float) -> Switches:
        """Label one value for each cell, and learn from it.

        A value within `settled_within` of its state's mean stays there unexamined, as most do.
        A full cell recycles its stalest state, sparing the `kept` ones while it can.
        """
        slots = self._first_slots + self.state
        cells = np.flatnonzero(np.abs(values - self.mean.take(slots)) >= settled_within)
        switches = self._switch(cells, values[cells], kept) if cells.size else _NO_SWITCHES
        self.duration += elapsed
        self._learn_emissions(values)
        return switches

    def _switch(self, cells: Ints, values: Floats, kept: Bools) -> Switches:
        left, duration_bin = self.state[cells], self.duration_bin(self.duration[cells])
        entered, fresh = self._choose(cells, values, left, duration_bin)
        moved = fresh | (entered != left)
        cells, left, entered, fresh = cells[moved], left[moved], entered[moved], fresh[moved]
        if fresh.any():
            entered[fresh] = self._free_states(cells[fresh], kept)
        self.transitions[cells, left, entered] += 1
        self.durations[cells, left, duration_bin[moved]] += 1
        self.last_entered[cells, entered] = self.last_entered[cells, left] + 1
        self.state[cells], self.duration[cells] = entered, 0
        return Switches(cells, left, entered, fresh)

    def _choose(self, cells: Ints, values: Floats, left: Ints, duration_bin: Ints) -> tuple[Ints, Bools]:
        """The likeliest state (eq. 2), and whether AIC prefers a new one to it (eq. 3 and 4)."""
        prior, rows = self.prior, np.arange(cells.size)
        exists = self.samples.take(cells, axis=0) > 0
        count = exists @ self._ones
        # The paper takes the duration of a switch from the state entered; it belongs to the state left.
        durations = self.durations[cells, left] + prior.gamma
        lasting = durations @ self._at_least
        ending, surviving = (table[rows, duration_bin] / lasting[:, 0] for table in (durations, lasting))
        transitions = self.transitions[cells, left]
        leaving = ending / (count + 1 + transitions @ self._ones)
        chance = (transitions + prior.gamma) * leaving[:, None]
        chance[rows, left] = surviving
        variance = np.maximum(self.variance.take(cells, axis=0), prior.least_sigma**2)
        error = values[:, None] - self.mean.take(cells, axis=0)
        log_likelihood = np.log(chance / np.sqrt(variance)) - error * error / (2 * variance)
        log_likelihood[~exists] = -np.inf
        best = log_likelihood.argmax(axis=1)
        log_likelihood_new = np.log(prior.gamma * leaving / prior.initial_sigma)
        return best, aic(count + 1, log_likelihood_new) < aic(count, log_likelihood[rows, best])

    def _free_states(self, cells: Ints, kept: Bools) -> Ints:
        """Empty one state in each of these cells."""
        worth = (self.last_entered[cells] + 1.0) * (self.samples[cells] > 0) + kept[cells] * 1e15
        worth[np.arange(cells.size), self.state[cells]] = np.inf
        states = worth.argmin(axis=1)
        self.samples[cells, states] = self.durations[cells, states] = 0
        self.variance[cells, states] = self.prior.initial_sigma**2
        self.transitions[cells, states] = self.transitions[cells, :, states] = 0
        return states

    def _learn_emissions(self, values: Floats) -> None:
        """Sequential maximum likelihood, in which the initial variance counts as one sample."""
        slots = self._first_slots + self.state
        samples = np.minimum(self.samples.take(slots) + 1, _MOST_SAMPLES)
        mean, variance = self.mean.take(slots), self.variance.take(slots)
        error = values - mean
        mean += error / samples
        variance += (samples > 1) * (error * (values - mean) - variance) / samples
        for table, learned in ((self.samples, samples), (self.mean, mean), (self.variance, variance)):
            table.ravel()[slots] = learned


def aic(states: Ints, log_likelihood: Floats) -> Floats:
    """Akaike's criterion, with K^2 + K parameters for K states (eq. 4)."""
    # The paper prints a product where this difference belongs.
    return 2 * (states * states + states) - 2 * log_likelihood


_NO_SWITCHES = Switches(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0, bool))
