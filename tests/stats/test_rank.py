import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.stats.rank import false_alarm_ratio, least_rank_for, level_to_beat

levels = st.integers(0, 60)


@given(levels, st.lists(levels, min_size=1, max_size=20), st.integers(0, 30), st.data())
def test_beating_the_level_is_reaching_the_rank(value, references, margin, data):
    least_rank = data.draw(st.integers(1, len(references)))
    rank = sum(value > reference + margin for reference in references)  # equation 14
    assert (value > level_to_beat(np.array(references), least_rank) + margin) == (rank >= least_rank)


def test_the_papers_rank_and_ratio_go_together():
    assert false_alarm_ratio(references=15, least_rank=14) == 0.125
    assert least_rank_for(references=15, ratio=0.125) == 14


@pytest.mark.parametrize("distribution", ["normal", "exponential", "standard_cauchy"])
@pytest.mark.parametrize(("references", "ratio"), [(15, 0.125), (30, 0.3), (999, 0.01)])
def test_the_measured_false_alarm_ratio_matches_the_formula(distribution, references, ratio):
    values = getattr(np.random.default_rng(0), distribution)(size=references + 10_000)
    least_rank = least_rank_for(references, ratio)
    windows = np.lib.stride_tricks.sliding_window_view(values, references + 1)
    measured = np.mean([window[-1] > level_to_beat(window[:-1], least_rank) for window in windows])
    assert measured == pytest.approx(false_alarm_ratio(references, least_rank), abs=0.004, rel=0.05)
    assert false_alarm_ratio(references, least_rank) <= ratio
