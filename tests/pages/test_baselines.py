import math
from datetime import UTC, datetime

import numpy as np
import pytest

from growcast.pages.baselines import Scorer, SeasonalNaive
from tests.pages.records import record

HOUR = 3_600_000
DAY = 24 * HOUR
NOT_YET = dict.fromkeys(("expected", "lower", "upper"), math.nan)


def test_scores_equal_a_direct_calculation():
    values = np.random.default_rng(0).normal(size=200)
    scorer = Scorer()
    for row, value in enumerate(values.tolist()):
        interval = {"expected": 0.1, "lower": -1.0, "upper": 1.0} if row else NOT_YET
        scorer.add(record(step=row + 1, value=value, timestamp=row * HOUR, **interval))
    forecasts = values[:-1], values[:-24], (values.cumsum() / np.arange(1, 201))[:-1]
    for match, forecast in zip(scorer.score.matches, forecasts, strict=True):
        actual = values[-len(forecast) :]
        assert match.rows == len(actual)
        for totals, errors in ((match.theirs, forecast - actual), (match.ours, 0.1 - actual)):
            assert totals.absolute == pytest.approx(np.abs(errors).sum())
            assert totals.root_of_squares == pytest.approx(np.linalg.norm(errors))
    assert (scorer.score.covered, scorer.score.intervals) == ((abs(values[1:]) <= 1).sum(), 199)


def test_huge_values_do_not_overflow_the_squares():
    scorer = Scorer()
    for step, value in enumerate([0.0, 1e200, 0.0], 1):
        scorer.add(record(step=step, value=value))
    assert scorer.score.matches[0].theirs.root_of_squares == pytest.approx(math.sqrt(2) * 1e200)


def months(every):
    starts = (datetime(1950 + m // 12, 1 + m % 12, 1, tzinfo=UTC) for m in range(0, 600, every))
    return [int(start.timestamp()) * 1000 for start in starts]


@pytest.mark.parametrize(
    ("times", "lag"),
    [
        ([row * HOUR + row % 3 * 1000 for row in range(100)], 24),
        ([row * DAY for row in range(100)], 7),
        ([row * 7 * DAY for row in range(200)], 52),
        (months(1), 12),
        (months(3), 4),
        (months(12), None),
        (list(range(100)), None),
    ],
)
def test_the_season_follows_the_sampling_step(times, lag):
    naive = SeasonalNaive()
    for row, time in enumerate(times):
        if row >= max(8, lag or 0):
            assert naive.forecast(time) == (row - lag if lag else None)
        naive.learn(time, row)


def test_there_is_no_seasonal_forecast_a_season_after_a_gap():
    naive = SeasonalNaive()
    for hour in [*range(10), *range(15, 30)]:
        naive.learn(hour * HOUR, hour)
    assert [naive.forecast(hour * HOUR) for hour in (33, 36, 39)] == [9, None, 15]
