import numpy as np
import pytest

from growcast.model.config import configure
from growcast.model.default.time.calendar import DAY, HOUR
from growcast.pipeline.scores.leads import LeadScores
from tests.model.batches import noise
from tests.model.default.series import every, run, seasonal


def scored(values, times, **settings):
    results, scores = run(values, times, **settings), LeadScores(configure(**settings))
    for rows in np.array_split(np.arange(len(values)), 9):
        scores.add(times, values, results, rows.tolist())
    return results, {score.name: score for score in scores.scores()}


def test_scores_in_batches_are_those_of_the_whole_series():
    values, times = seasonal(10_000, HOUR)
    results, found = scored(values, times, lead_times="30h", horizon=2)
    assert list(found) == ["30h", "step 1", "step 2"]
    later = values[30:]
    errors = np.abs(results.lead_value[:-30, 0] - later)
    inside = (results.lead_lower[:-30, 0] <= later) & (later <= results.lead_upper[:-30, 0])
    naive = [
        errors[lag - 30 :].sum() / np.abs(values[lag:] - values[:-lag]).sum()
        for lag in (30, 48, 168)
    ]
    assert found["30h"][1:] == pytest.approx((9970, errors.mean(), *naive, inside.mean()))
    assert found["step 2"].mae == pytest.approx(
        np.abs(results.forecast_value[1:-2, 1] - values[3:]).mean()
    )


def test_a_forecast_for_a_gap_is_not_scored():
    values, times = seasonal(100, HOUR)
    kept = np.r_[0:40, 60:100]
    assert scored(values[kept], times[kept], lead_times="5h")[1]["5h"].forecasts == 70


def test_weekly_values_have_no_yesterday():
    score = scored(noise(50), every(7 * DAY, 50), lead_times="14d")[1]["14d"]
    assert np.isnan(score.over_yesterday)
    assert score.over_last_week == score.over_last
