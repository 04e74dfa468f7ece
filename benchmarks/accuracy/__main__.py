"""Print the tables of errors, flags and pages: python -m benchmarks.accuracy DATA_DIR"""

import argparse
import pickle
from pathlib import Path

import numpy as np

from benchmarks.accuracy import detection, ours, paging
from benchmarks.accuracy.alternatives import ALTERNATIVES, NORMAL_95, Output
from benchmarks.accuracy.data import Series, read_collections
from benchmarks.accuracy.scores import (
    coverage,
    error_ratio,
    geometric_mean,
    interval_score,
)
from benchmarks.accuracy.tables import print_head, print_row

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
]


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


def our_cells(data: Collections, run) -> list[str]:
    results = {series.name: run(series) for collection in data.values() for series in collection}
    expected, lower, upper = (
        {name: getattr(result, field) for name, result in results.items()}
        for field in ("expected", "lower", "upper")
    )
    return [
        *forecast_cells(data, expected),
        *interval_cells(data, lower, upper),
    ]


def their_cells(data: Collections, outputs: dict[str, Output]) -> list[str]:
    expected, deviation, _ = (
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds nab/, forecasting/, labelled/, kpi/")
    parser.add_argument("--cache", type=Path, help="keep the slow alternatives' results here")
    arguments = parser.parse_args()
    if not (arguments.data / "nab/combined_windows.json").is_file():
        parser.error(f"{arguments.data} has no nab/combined_windows.json: see docs/accuracy.md")
    data = read_collections(arguments.data)

    print_head("Method", *COLUMNS)
    print_row("**growcast**", *our_cells(data, ours.run))
    scores = {}
    for name, method in ALTERNATIVES.items():
        outputs = run_alternative(data, method, arguments.cache)
        if any(cells := their_cells(data, outputs)):
            print_row(name, *cells)
        if all(output.score is not None for output in outputs.values()):
            scores[name] = {series: output.score for series, output in outputs.items()}
    print_head("Taken away", *COLUMNS)
    for name, run in ours.ABLATIONS.items():
        print_row(name, *our_cells(data, run))
    detection.print_scores(arguments.data, scores)
    if (arguments.data / "fleet").is_dir():
        paging.print_scores(arguments.data)


if __name__ == "__main__":
    main()
