"""Print the accuracy tables of docs/forecasts.md: python -m benchmarks.accuracy.leads DATA_DIR"""

import argparse
import os
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy.data import Series, means, read_folder
from benchmarks.accuracy.scores import geometric_mean
from benchmarks.accuracy.tables import print_head, print_row
from growcast.model.config import configure
from growcast.model.default.time.calendar import HOUR, MINUTE
from growcast.model.presets import open_bank

HISTORY, STEPS = 4 * 168, 48
"""In hours."""
SHOWN = (1, 4, 24, 48)

Method = Callable[[Series, np.ndarray], np.ndarray]
"""Takes the rows to forecast from; gives value, lower and upper, by origin and step."""


def hourly_means(series: Series) -> Series:
    """Of the first 100 days."""
    hourly = means(series, HOUR)
    return Series(series.name, hourly.times[:2400], hourly.values[:2400])


def bands(series: Series, field: str, **settings) -> np.ndarray:
    bank = open_bank(configure(**settings))
    results = bank.update(np.full(len(series.times), bank.add()), series.times, series.values)[0]
    return np.array([getattr(results, f"{field}_{part}") for part in ("value", "lower", "upper")])


def by_horizon(series: Series, origins: np.ndarray) -> np.ndarray:
    return bands(series, "forecast", horizon=STEPS)[:, origins]


def by_lead_times(series: Series, origins: np.ndarray) -> np.ndarray:
    return bands(series, "lead", lead_times=3600 * np.arange(1, STEPS + 1))[:, origins]


def refitted(fit: Callable[[np.ndarray, np.ndarray], list[np.ndarray]]) -> Method:
    """Fitted anew at each origin, to the four weeks before it."""

    def method(series: Series, origins: np.ndarray) -> np.ndarray:
        windows = [slice(origin + 1 - HISTORY, origin + 1) for origin in origins]
        return np.stack([fit(series.times[rows], series.values[rows]) for rows in windows], axis=1)

    return method


def rivals() -> dict[str, Method]:
    from prophet import Prophet
    from statsforecast.models import MSTL, AutoETS

    def statsforecast(model) -> Method:
        def fit(times: np.ndarray, values: np.ndarray) -> list[np.ndarray]:
            found = model.forecast(y=values.copy(), h=STEPS, level=[95])
            return [np.asarray(found[part]) for part in ("mean", "lo-95", "hi-95")]

        return refitted(fit)

    def prophet(times: np.ndarray, values: np.ndarray) -> list[np.ndarray]:
        model = Prophet(interval_width=0.95)
        model.fit(pd.DataFrame({"ds": pd.to_datetime(times, unit="ms"), "y": values}))
        found = model.predict(model.make_future_dataframe(STEPS, "h", include_history=False))
        return [found[part].to_numpy() for part in ("yhat", "yhat_lower", "yhat_upper")]

    return {
        "statsforecast MSTL (day and week)": statsforecast(MSTL([24, 168])),
        "statsforecast AutoETS (day)": statsforecast(AutoETS(24)),
        "Prophet": refitted(prophet),
    }


def score(series: Series, origins: np.ndarray, steps: np.ndarray, made: np.ndarray) -> np.ndarray:
    """By step: the MAE, that of the last known value at that time of day, and the coverage."""
    day, targets = round(24 * HOUR / series.step), origins[:, None] + steps
    actual, naive = series.values[targets], series.values[targets + steps // -day * day]
    inside = (made[1] <= actual) & (actual <= made[2])
    return np.mean([np.abs(actual - made[0]), np.abs(actual - naive), inside], axis=1)


def cpu_seconds() -> float:
    """With the children's, since Prophet fits in one."""
    return time.process_time() + sum(os.times()[2:4])


def print_minutely(collection: list[Series]) -> None:
    steps, scores = np.array([60, 240, 1440]), []
    for series in collection:
        origins = np.arange(7 * 1440, len(series.values) - 1440)
        made = bands(series, "lead", lead_times=60 * steps)[:, origins]
        scores.append(score(series, origins, steps, made))
    error, naive, covered = np.transpose(scores, (1, 2, 0))
    print_head(f"{len(collection)} minutely series", "1 h", "4 h", "1 day")
    print_row("MAE over yesterday's", *(f"{geometric_mean(each):.3f}" for each in error / naive))
    print_row("Median coverage", *(f"{np.median(each):.1%}" for each in covered))


def print_hourly(cases: list[tuple[Series, np.ndarray]], methods: dict[str, Method]) -> None:
    leads = [f"{step} h" for step in SHOWN]
    print_head(f"{len(cases)} hourly series", *leads, "1 to 48 h", "Coverage", "CPU a series-day")
    days = sum(len(series.values) for series, _ in cases) / 24
    for name, method in methods.items():
        method(cases[0][0], cases[0][1][:1])  # Compiling is not counted.
        start = cpu_seconds()
        made = [method(*case) for case in cases]
        spent = cpu_seconds() - start
        spent /= days if name.startswith("growcast") else sum(len(rows) for _, rows in cases)
        scores = [
            score(*case, np.arange(1, STEPS + 1), m) for case, m in zip(cases, made, strict=True)
        ]
        error, naive, covered = np.transpose(scores, (1, 2, 0))
        ratios = [error[step - 1] / naive[step - 1] for step in SHOWN] + [
            error.sum(0) / naive.sum(0)
        ]
        cells = [f"{geometric_mean(each):.3f}" for each in ratios]
        print_row(name, *cells, f"{np.median(covered.mean(0)):.1%}", f"{1000 * spent:.1f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds kpi/ and forecasting/")
    parser.add_argument("--rivals", action="store_true", help="compare on a subset; takes minutes")
    parser.add_argument("--horizon-only", action="store_true", help="for an earlier release")
    arguments = parser.parse_args()
    kpi, others = read_folder(arguments.data / "kpi"), read_folder(arguments.data / "forecasting")
    if not kpi:
        parser.error(f"{arguments.data} has no kpi/: see docs/accuracy.md")
    hourly = [hourly_means(series) for series in kpi + others if series.step <= HOUR]
    methods: dict[str, Method] = {"growcast, by `horizon`": by_horizon}
    if arguments.rivals:
        # Four series on five days each, at another hour for each series.
        chosen = enumerate(hourly[7::8])
        cases = [
            (one, np.arange(HISTORY + 6 * i, len(one.values) - STEPS, 24)[:5]) for i, one in chosen
        ]
        print_hourly(cases, methods | rivals())
        return
    if not arguments.horizon_only:
        print_minutely([series for series in kpi if series.step == MINUTE])
        methods["growcast, by `lead_times`"] = by_lead_times
    print_hourly([(one, np.arange(HISTORY, len(one.values) - STEPS)) for one in hourly], methods)


if __name__ == "__main__":
    main()
