import numpy as np
import pytest

from benchmarks.accuracy.data import Series, means
from benchmarks.accuracy.scores import (
    anomaly_score,
    coverage,
    error_ratio,
    event_scores,
    interval_score,
)

RAMP = Series("ramp", np.arange(1000), np.arange(1000.0), windows=[(500, 599)])


@pytest.mark.parametrize(
    ("rows", "score"),
    [
        ([], 0),
        ([500], 100),
        ([500, 550], 100),
        ([100, 500], 100),
        ([200, 500], 94.5),
        ([500, 999], 94.5),
        ([550], 92.99),
    ],
    ids=["silent", "first", "again", "probation", "early", "long after", "halfway"],
)
def test_flags_are_scored_by_nabs_standard_profile(rows, score):
    assert anomaly_score([RAMP], [np.array(rows, int)]) == pytest.approx(score, abs=0.01)


def test_errors_and_intervals_are_scored_against_the_last_value():
    assert error_ratio(RAMP, RAMP.values + 0.5, 2) == 0.5
    lower, upper = RAMP.values - 1, RAMP.values + np.tile([1, -0.5], 500)
    assert coverage(RAMP, lower, upper) == 0.5
    assert interval_score(RAMP, lower, upper) == (2 + 0.5 + 40 * 0.5) / 2


def test_events_are_found_once_and_the_first_day_does_not_count():
    hours = Series("hours", np.arange(265) * 3_600_000, np.zeros(265), labelled=[4, 55, 95])
    assert event_scores([hours], [np.array([3, 20, 50, 60, 61, 200])]) == (2 / 5, 2 / 10)


def test_a_mean_is_labelled_if_any_of_its_rows_is():
    coarse = means(Series("s", np.array([3, 7, 12, 31, 38]), np.arange(5.0), labelled=[3, 4]), 10)
    assert (coarse.times.tolist(), coarse.values.tolist()) == ([0, 10, 30], [0.5, 2, 3.5])
    assert coarse.labelled == [2]
