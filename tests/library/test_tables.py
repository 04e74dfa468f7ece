from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pytest

from growcast import Combiner, Forecaster, GrowcastError, Incident, backtest

HOURS = pd.date_range("2024-01-01", periods=300, freq="h")
LOAD = 50 + 10 * np.sin(HOURS.hour.to_numpy() / 4) + np.random.default_rng(0).normal(size=300)


def taught(values=LOAD, times=HOURS, **settings):
    forecaster = Forecaster(**settings)
    return forecaster, [forecaster.learn(*row).expected for row in zip(values, times, strict=True)]


def same(column, expected):
    return np.array_equal(column.to_numpy(), expected, equal_nan=True)


@pytest.mark.parametrize(
    "given", [date(2024, 1, 2), "2024-01-02", "2024-01-02T01:00+01:00", np.datetime64("2024-01-02")]
)
def test_dates_and_text_are_times(given):
    midnight = datetime(2024, 1, 2, tzinfo=UTC)
    assert taught([1], [given])[0].forecast() == taught([1], [midnight])[0].forecast()


@pytest.mark.parametrize("given", ["soon", pd.NaT, np.datetime64("NaT", "s"), 1.5, [1]])
def test_other_times_are_refused(given):
    with pytest.raises(GrowcastError, match="timestamp"):
        Forecaster().learn(1, given)


@pytest.mark.filterwarnings("error")
def test_seconds_are_warned_of_unless_a_unit_is_given_and_the_unit_is_saved():
    with pytest.warns(UserWarning, match="timestamp_unit") as caught:
        taught([1, 2], [1_700_000_000, 1_700_000_060])
        backtest(pd.DataFrame({"time": [1_700_000_000], "value": [1]}))
    assert [warning.filename for warning in caught] == [__file__] * 2
    taught([1], [1_700_000_000], timestamp_unit="ms")
    copy = Forecaster.from_bytes(taught([1], [1_700_000_000], timestamp_unit="s")[0].to_bytes())
    copy.learn(2, 1_700_000_060.0)
    assert copy.forecast()[0].timestamp == 1_700_000_120_000


def test_any_number_of_steps_is_forecast_much_as_by_that_horizon():
    short, long = taught()[0], taught(horizon=24)[0]
    before, points = short.to_bytes(), short.forecast(24)
    assert short.to_bytes() == before and points[:1] == short.forecast()
    assert long.forecast(3) == long.forecast()[:3] and len(long.forecast(30)) == 30
    for point, direct in zip(points, long.forecast(), strict=True):
        assert point.timestamp == direct.timestamp and point.lower < point.value < point.upper
        assert point.value == pytest.approx(direct.value, abs=4)
    assert Forecaster().forecast(5) == []


def test_an_incident_has_a_public_type():
    forecaster, _ = taught()
    forecaster.learn(5000)
    assert isinstance(forecaster.incident, Incident)


@pytest.mark.parametrize("index", [HOURS, HOURS.to_period(), HOURS.astype(str)])
def test_a_series_gives_what_a_forecaster_does_and_keeps_its_index(index):
    results = backtest(pd.Series(LOAD, index), timezone="Asia/Tokyo")
    assert results.index.equals(index)
    assert same(results["expected"], taught(timezone="Asia/Tokyo")[1])


def test_a_zone_object_stands_for_its_name():
    zone, expected = ZoneInfo("Asia/Tokyo"), taught(timezone="Asia/Tokyo")[1]
    assert same(backtest(pd.Series(LOAD, HOURS), timezone=zone)["expected"], expected)
    np.testing.assert_array_equal(taught(timezone=zone)[1], expected)


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame])
def test_a_shuffled_long_table_with_gaps_comes_back_row_for_row(kind):
    hosts, times = np.repeat(np.arange(20).astype(str), 300), np.tile(HOURS.to_numpy(), 20)
    loads, order = np.tile(LOAD, 20), np.random.default_rng(0).permutation(6000)
    loads[5::300] = np.nan
    table = kind({"host": hosts[order], "at": times[order], "load": loads[order]})
    results = backtest(table, horizon=2, lead_times="4h")
    expected = np.insert(taught(np.delete(LOAD, 5), HOURS.delete(5))[1], 5, np.nan)
    assert isinstance(results, kind) and same(results["expected"], np.tile(expected, 20)[order])
    assert {"forecast_2_upper", "ahead_4h_value", "incident"} < set(results.columns)


def test_a_polars_series_has_no_times_and_null_for_what_is_missing():
    results = backtest(pl.Series([1, None, 3, 4]))
    assert results["step"].to_list() == [1, 0, 2, 3] and results["expected"].null_count() == 2
    assert len(backtest(pl.Series([], dtype=pl.Float64))) == 0


def test_doubtful_tables_are_explained():
    with pytest.raises(GrowcastError, match="give value"):
        backtest(pd.DataFrame({"a": [1], "b": [2]}))
    with pytest.raises(GrowcastError, match="no column 'plan'"):
        backtest(pd.Series([1]), own_experts="plan")
    with pytest.raises(GrowcastError, match="not a list"):
        backtest([1, 2])
    with pytest.warns(UserWarning, match="give key"):
        backtest(pd.DataFrame({"time": [1, 1], "value": [1, 2], "shop": [1, 2]}))


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame])
def test_a_table_of_forecasts_is_combined_as_row_by_row(kind):
    table = kind({"good": LOAD + 1, "y": LOAD, "bad": np.where(LOAD > 55, np.nan, 0)})
    one_by_one, combiner = Combiner(2), Combiner(2)
    rows = zip(table["good"], table["bad"], LOAD, strict=True)
    expected = [one_by_one.learn([good, bad], value).expected for good, bad, value in rows]
    first = combiner.learn_many(table[:100], "y")
    rest = combiner.learn_many(table[100:][["bad", "good"]], table["y"][100:])
    assert [*first.expected, *rest.expected] == expected
    assert isinstance(rest.weights, kind) and list(rest.weights.columns) == ["good", "bad"]
    assert combiner.regret == one_by_one.regret


def test_a_tables_columns_may_be_numbered():
    assert Combiner(2).learn_many(pd.DataFrame(np.ones((3, 2))), [1, 2, 3]).weights.shape == (3, 2)


def test_a_matrix_has_a_column_for_each_expert_that_will_join():
    combiner = Combiner(epoch=2)
    with pytest.raises(GrowcastError, match="2 columns for 3 experts"):
        combiner.learn_many(np.ones((6, 2)), np.ones(6))
    weights = combiner.learn_many(np.ones((6, 3)), np.ones(6)).weights
    assert (weights > 0).sum(axis=1).tolist() == [1, 1, 2, 2, 3, 3]


DAYS = pd.date_range("2024-01-01", periods=30)


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("created_at", DAYS.astype(str)),
        ("day", DAYS.date),
        ("period", DAYS.to_period()),
        ("ts", DAYS.as_unit("ms").astype("int64")),
    ],
)
def test_times_are_found_whatever_their_type(name, times):
    table = pd.DataFrame({"host": ["20240101", "b"] * 30, name: times.repeat(2), "y": LOAD[:60]})
    results = backtest(table[::-1]).sort_index()
    assert same(results["expected"][::2], taught(LOAD[:60:2], DAYS)[1])


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_named_forecasts_are_taken_by_name(kind):
    combiner, row = Combiner(["good", "bad"], eta=10), kind({"bad": 9, "good": 1})
    combiner.learn(row, 1)
    assert combiner.forecast(row) == combiner.forecast([1, 9]) < 2


def test_a_saved_forecaster_refuses_what_a_new_one_would():
    with pytest.raises(GrowcastError, match="alpha above 0"):
        Forecaster.from_bytes(Forecaster(alpha=0).to_bytes(), own_experts="plan")


@pytest.mark.parametrize("min_duration", ["3h", 10_800, pd.Timedelta(hours=3)])
def test_an_incident_waits_for_min_duration_and_keeps_its_start(min_duration):
    values = np.where(np.arange(300) < 295, LOAD, -500)
    results = backtest(pd.Series(values, HOURS), min_duration=min_duration)
    assert results["incident"].tolist()[295:] == ["", "", "", "low", "low"]
    waiting, _ = taught(values[:298], HOURS[:298], min_duration=min_duration)
    restored = Forecaster.from_bytes(waiting.to_bytes())
    assert restored.incident is None
    assert restored.learn(values[298]).anomaly
    assert restored.incident.since == HOURS[295].timestamp() * 1000


@pytest.mark.parametrize(("given", "words"), [(-1, "min_duration must"), ("x", "not a duration")])
def test_a_wrong_min_duration_is_refused(given, words):
    with pytest.raises(GrowcastError, match=words):
        Forecaster(min_duration=given)
