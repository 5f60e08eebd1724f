import bisect
import math
import statistics
from collections import Counter

import numpy as np
import pytest

from edge.stats.code_words import CodeWords
from edge.stats.ddhmm import Ddhmm, Prior

PAPER = Prior(initial_sigma=15, least_sigma=3, gamma=1, bin_edges=(6, 10, 25), most_states=16)


class SlowDdhmm:
    """Section 4 of the paper for one pixel, with its misprints mended."""

    def __init__(self):
        self.samples = [[0.0]]
        self.transitions, self.durations = Counter(), Counter()
        self.state = self.duration = 0

    def emission(self, y, samples):
        mean = statistics.fmean(samples)
        variance = (PAPER.initial_sigma**2 + sum((x - mean) ** 2 for x in samples)) / len(samples)
        return statistics.NormalDist(mean, max(math.sqrt(variance), PAPER.least_sigma)).pdf(y)

    def label(self, y):
        states, old = len(self.samples), self.state
        duration_bin = bisect.bisect_right(PAPER.bin_edges, self.duration)
        counts = [self.durations[old, each] + PAPER.gamma for each in range(4)]
        ends, survives = counts[duration_bin] / sum(counts), sum(counts[duration_bin:]) / sum(counts)
        switches = states + 1 + sum(self.transitions[old, other] for other in range(states))

        def likelihood(state):  # equation 2
            chance = (
                survives if state == old else (self.transitions[old, state] + PAPER.gamma) / switches * ends
            )
            return self.emission(y, self.samples[state]) * chance

        best = max(range(states), key=likelihood)
        new = self.emission(y, [y]) * PAPER.gamma / switches * ends  # equation 3
        aic_current = 2 * (states**2 + states) - 2 * math.log(max(likelihood(best), 1e-300))
        aic_new = 2 * ((states + 1) ** 2 + states + 1) - 2 * math.log(new)
        if aic_new < aic_current:
            best = states
            self.samples.append([])
        if best != old:
            self.transitions[old, best] += 1
            self.durations[old, duration_bin] += 1
            self.state, self.duration = best, 0
        self.duration += 1
        self.samples[best].append(y)
        return best


def test_labels_equal_those_of_a_slow_transcription():
    rng, cells = np.random.default_rng(0), 12
    levels = [
        np.repeat(rng.choice([0, 0, 40, -70, 120, 200], 60), rng.integers(1, 30, 60)) for _ in range(cells)
    ]
    sequences = np.array([level[:250] for level in levels]) + rng.normal(0, 4, (cells, 250))
    model, slow = Ddhmm(cells, PAPER), [SlowDdhmm() for _ in range(cells)]
    for values in sequences.T:
        model.step(values.astype(np.float32), 1, np.zeros((cells, 16), bool), settled_within=0)
        assert model.state.tolist() == [each.label(y) for each, y in zip(slow, values.tolist(), strict=True)]
    assert max(len(each.samples) for each in slow) >= 4


class Cell:
    """One cell's model and codebook. A run is (value, frames)."""

    def __init__(self, look_back=100, most_states=8):
        self.model = Ddhmm(1, PAPER._replace(most_states=most_states))
        self.words = CodeWords(self.model, recurrences=3, look_back=look_back)

    def flags(self, *runs, teaching=False, learning=False):
        """For each run, in how many of its frames the cell was flagged."""
        return [sum(self._flag(value, teaching, learning) for _ in range(frames)) for value, frames in runs]

    def _flag(self, value, teaching, learning):
        switches = self.model.step(np.float32([value]), 1, self.words.taught_states, settled_within=0)
        return int(self.words.step(switches, 1, np.array([learning]), teaching)[0])


BLADE = ((0, 30), (100, 3))


def turbine(**options):
    cell = Cell(**options)
    assert not any(cell.flags(*BLADE * 4, (0, 30), teaching=True))
    return cell


def test_a_taught_rhythm_is_normal():
    assert turbine().flags(*BLADE * 2) == [0, 0, 0, 0]


def test_a_new_state_is_flagged_from_its_first_frame_and_the_stretch_after_it_is_not():
    assert turbine().flags((-100, 8), (0, 30)) == [8, 0]


def test_a_known_state_is_flagged_once_it_outlasts_its_training():
    assert turbine().flags((100, 15)) == [10]


def test_a_known_state_that_comes_too_soon_is_flagged():
    assert turbine().flags((100, 3), (0, 7), (100, 3)) == [0, 0, 3]


def test_splicing_joins_the_stretches_around_an_interruption():
    assert turbine().flags((100, 3), (0, 12), (-100, 6), (0, 12), (100, 3)) == [0, 0, 6, 0, 0]


@pytest.mark.parametrize(("look_back", "flagged"), [(100, 3), (2, 0)])
def test_past_the_look_back_a_stretch_is_merged_and_its_length_is_not_held_against_it(look_back, flagged):
    assert turbine(look_back=look_back).flags((100, 3), (0, 2), (-100, 4), (0, 2), (100, 3))[-1] == flagged


def test_what_recurs_becomes_normal_unaided_and_is_forgotten_when_it_stops():
    cell = Cell()
    assert cell.flags(*BLADE * 5, learning=True)[1::2] == [3, 3, 3, 0, 0]
    cell.words.forget()
    assert cell.flags(*BLADE)[1] == 3


def test_taught_words_outlast_forgetting_and_a_crowd_of_new_states():
    cell = turbine(most_states=4)
    for value in (-100, 200, -200, 300, -300):
        cell.flags((value, 4), (0, 30))
        cell.words.forget()
    assert cell.flags((100, 3)) == [0]
