"""Print the tables of docs/accuracy.md: python -m benchmarks.accuracy DATA_DIR"""

import argparse
import pickle
from pathlib import Path

import numpy as np

from benchmarks.accuracy import ours
from benchmarks.accuracy.alternatives import ALTERNATIVES, NORMAL_95, Output, value_before
from benchmarks.accuracy.data import Series, read_collections
from benchmarks.accuracy.scores import (
    anomaly_score,
    coverage,
    error_ratio,
    geometric_mean,
    interval_score,
)
from growcast.model.default.cycles.clock import DAY, HOUR, WEEK

Collections = dict[str, list[Series]]
ByName = dict[str, np.ndarray]

COLUMNS = [
    "NAB MAE / RMSE",
    "NAB median MAE",
    "Forecasting MAE / RMSE",
    "Worst MAE",
    "Median coverage",
    "Within 92-98%",
    "Interval score",
    "Anomalies, NAB / labelled",
]
QUIET_ROWS = 20


def real(data: Collections, *names: str) -> list[Series]:
    """The series of some collections, or of all, without NAB's artificial ones."""
    chosen = [series for name in names or data for series in data[name]]
    return [series for series in chosen if not series.name.startswith("artificial")]


def forecast_cells(data: Collections, expected: ByName) -> list[str]:
    def ratios(power: int, *names: str) -> list[float]:
        return [error_ratio(one, expected[one.name], power) for one in real(data, *names)]

    nab, forecasting = (
        " / ".join(f"{geometric_mean(ratios(power, name)):.3f}" for power in (1, 2))
        for name in ("nab", "forecasting")
    )
    return [nab, f"{np.median(ratios(1, 'nab')):.3f}", forecasting, f"{max(ratios(1)):.2f}"]


def interval_cells(data: Collections, lower: ByName, upper: ByName) -> list[str]:
    bands = [(one, lower[one.name], upper[one.name]) for one in real(data)]
    covered = np.array([coverage(*band) for band in bands])
    return [
        f"{np.median(covered):.1%}",
        f"{np.mean((covered >= 0.92) & (covered <= 0.98)):.0%}",
        f"{geometric_mean(interval_score(*band) for band in bands):.1f}",
    ]


def anomaly_scores(data: Collections, flagged: ByName) -> list[float]:
    return [
        anomaly_score(data[name], [flagged[series.name] for series in data[name]])
        for name in ("nab", "labelled")
    ]


def anomaly_cell(scores: list[float]) -> str:
    return " / ".join(f"{score:.1f}" for score in scores)


def best_in_hindsight(data: Collections, scores: ByName) -> list[float]:
    """At the one threshold that does best on both collections, with a pause after each flag."""

    def flag(score: np.ndarray, threshold: float) -> np.ndarray:
        rows = np.flatnonzero(score > threshold)
        return rows[np.diff(rows, prepend=-np.inf) > QUIET_ROWS]

    thresholds = np.quantile(np.concatenate(list(scores.values())), 1 - np.logspace(-4, -1, 25))
    tried = [{name: flag(score, at) for name, score in scores.items()} for at in thresholds]
    return max((anomaly_scores(data, flagged) for flagged in tried), key=sum)


def our_cells(data: Collections, run) -> list[str]:
    results = {series.name: run(series) for collection in data.values() for series in collection}
    expected, lower, upper = (
        {name: getattr(result, field) for name, result in results.items()}
        for field in ("expected", "lower", "upper")
    )
    flagged = {name: np.flatnonzero(result.anomaly) for name, result in results.items()}
    return [
        *forecast_cells(data, expected),
        *interval_cells(data, lower, upper),
        anomaly_cell(anomaly_scores(data, flagged)),
    ]


def their_cells(data: Collections, outputs: dict[str, Output]) -> list[str]:
    expected, deviation, score = (
        {name: output[field] for name, output in outputs.items() if output[field] is not None}
        for field in range(len(Output._fields))
    )
    lower, upper = (
        {name: expected[name] + side * NORMAL_95 * spread for name, spread in deviation.items()}
        for side in (-1, 1)
    )
    return [
        *(forecast_cells(data, expected) if expected else [""] * 4),
        *(interval_cells(data, lower, upper) if deviation else [""] * 3),
        anomaly_cell(best_in_hindsight(data, score)) if score else "",
    ]


def run_alternative(data: Collections, method, cache: Path | None) -> dict[str, Output]:
    saved = cache and cache / f"{method.__name__}.pickle"
    if saved and saved.exists():
        return pickle.loads(saved.read_bytes())
    outputs = {series.name: method(series) for collection in data.values() for series in collection}
    if saved:
        saved.parent.mkdir(parents=True, exist_ok=True)
        saved.write_bytes(pickle.dumps(outputs))
    return outputs


def day_ahead(series: Series) -> list[float]:
    """MAE a day ahead over that of the value a day before, and a week before; and coverage."""
    steps = round(DAY / series.step)
    results = ours.run(series, horizon=steps)
    made = np.arange(7 * steps, len(series.values) - steps)
    made = made[results.forecast_time[made, -1] == series.times[made + steps]]
    values = series.values[made + steps]
    error = np.abs(values - results.forecast_value[made, -1]).mean()
    naive = [np.abs(series.values - value_before(series, lag))[made + steps] for lag in (DAY, WEEK)]
    inside = (results.forecast_lower[made, -1] <= values) & (
        values <= results.forecast_upper[made, -1]
    )
    return [error / naive[0].mean(), error / naive[1].mean(), inside.mean()]


def print_day_ahead(data: Collections) -> None:
    print_head("A day ahead", "MAE over yesterday's", "Over last week's", "Lower MAE", "Coverage")
    for name in data:
        chosen = [series for series in real(data, name) if series.step in (HOUR, HOUR / 2)]
        daily, weekly, covered = np.array([day_ahead(series) for series in chosen]).T
        print_row(
            name,
            f"{geometric_mean(daily):.2f}",
            f"{geometric_mean(weekly):.2f}",
            f"{sum(daily < 1)} and {sum(weekly < 1)} of {len(chosen)}",
            f"{np.median(covered):.1%}",
        )


def print_head(*cells: str) -> None:
    print()
    print_row(*cells)
    print_row(*["---"] * len(cells))


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds nab/, forecasting/ and labelled/")
    parser.add_argument("--cache", type=Path, help="keep the slow alternatives' results here")
    arguments = parser.parse_args()
    if not (arguments.data / "nab/combined_windows.json").is_file():
        parser.error(f"{arguments.data} has no nab/combined_windows.json: see docs/accuracy.md")
    data = read_collections(arguments.data)

    print_head("Method", *COLUMNS)
    print_row("**growcast**", *our_cells(data, ours.run))
    for name, method in ALTERNATIVES.items():
        print_row(name, *their_cells(data, run_alternative(data, method, arguments.cache)))
    print_day_ahead(data)
    print_head("Taken away", *COLUMNS)
    for name, run in ours.ABLATIONS.items():
        print_row(name, *our_cells(data, run))


if __name__ == "__main__":
    main()
