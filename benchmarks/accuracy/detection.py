"""Print the tables of docs/detection.md: python -m benchmarks.accuracy.detection DATA_DIR"""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy import ours
from benchmarks.accuracy.data import Series, means, read_collections, read_folder
from benchmarks.accuracy.kinds import KINDS, LEFT_OUT, score_kind
from benchmarks.accuracy.scores import anomaly_score, event_scores
from benchmarks.accuracy.tables import print_head, print_row
from growcast.model.default.time.calendar import HOUR, MINUTE

WINDOWED = ("nab", "labelled")
TRIALS = 40
KPIS_LEFT_OUT = slice(2, None, 3)
"""The detector's constants were chosen without these, in the order of their names."""


def starts(high: np.ndarray, quiet: int) -> np.ndarray:
    """The rows that are high after so many that were not."""
    rows = np.flatnonzero(high)
    return rows[np.diff(rows, prepend=-np.inf) > quiet]


def our_flags(sensitivity: float) -> Callable[[Series], np.ndarray]:
    return lambda series: np.flatnonzero(ours.run(series, sensitivity=sensitivity).anomaly)


def peak_rule(series: Series) -> np.ndarray:
    """The error is over 2.2 times the 90th percentile of the last week's hourly peak errors."""
    errors = pd.Series(np.abs(series.values - ours.run(series).expected))
    hours = (series.times - series.times[0]) // HOUR
    usual = errors.groupby(hours).max().rolling(168, min_periods=1).quantile(0.9).shift()
    return starts(errors.to_numpy() > 2.2 * usual[hours].to_numpy(), quiet=30)


def best_in_hindsight(data: dict[str, list[Series]], scores: dict[str, np.ndarray]) -> list[float]:
    """At the one threshold that does best on both collections."""

    def scored(threshold: float) -> list[float]:
        return [
            anomaly_score(
                data[name], [starts(scores[one.name] > threshold, 20) for one in data[name]]
            )
            for name in WINDOWED
        ]

    thresholds = np.quantile(np.concatenate(list(scores.values())), 1 - np.logspace(-4, -1, 25))
    return max(map(scored, thresholds), key=sum)


def print_scores(directory: Path, others: dict[str, dict[str, np.ndarray]]) -> None:
    """`others` has each further detector's scores by series."""
    data = read_collections(directory)
    kpis = read_folder(directory / "kpi")
    coarse = [means(series, 5 * MINUTE) for series in kpis]
    methods = {
        "**growcast**": our_flags(1),
        "At `sensitivity` 0.8": our_flags(0.8),
        "At `sensitivity` 1.25": our_flags(1.25),
        "One rule on growcast's errors": peak_rule,
    }
    print_head("Detector", "KPI F1", "False flags a day", "F1, 5-minute means", "NAB", "Labelled")
    for name, flag in methods.items():
        f1, false = event_scores(kpis, list(map(flag, kpis)))
        coarse_f1, _ = event_scores(coarse, list(map(flag, coarse)))
        windowed = [anomaly_score(data[each], list(map(flag, data[each]))) for each in WINDOWED]
        print_row(
            name, f"{f1:.3f}", f"{false:.3f}", f"{coarse_f1:.3f}", *map("{:.1f}".format, windowed)
        )
        if name == "**growcast**":
            left_out = kpis[KPIS_LEFT_OUT], coarse[KPIS_LEFT_OUT]
            (f1, false), (coarse_f1, _) = (event_scores(k, list(map(flag, k))) for k in left_out)
            print_row(
                "On the KPIs left out", f"{f1:.3f}", f"{false:.3f}", f"{coarse_f1:.3f}", "", ""
            )
    for name, scores in others.items():
        print_row(name, "", "", "", *map("{:.1f}".format, best_in_hindsight(data, scores)))
    print_kinds()


def print_kinds() -> None:
    scores = {kind: score_kind(kind, our_flags(1), TRIALS) for kind in KINDS}
    print_head("Kind", "Faults found", "False flags a week")
    names = {kind: kind.__name__.replace("_", " ").capitalize() for kind in KINDS}
    groups = {names[kind] + r"\*" * (kind in LEFT_OUT): [kind] for kind in KINDS}
    for name, kinds in (groups | {"**All**": KINDS, "Those left out": LEFT_OUT}).items():
        print_row(name, *map("{:.2f}".format, np.mean([scores[kind] for kind in kinds], axis=0)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds kpi/, nab/ and labelled/")
    print_scores(parser.parse_args().data, {})
