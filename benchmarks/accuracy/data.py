"""The public collections, read from a directory."""

import json
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

LABEL_MARGIN = 10


@dataclass(frozen=True)
class Series:
    name: str
    times: np.ndarray
    """Epoch milliseconds."""
    values: np.ndarray
    windows: list[tuple[int, int]] = field(default_factory=list)
    """The first and last row of each anomaly, as NAB scores it."""
    labelled: list[int] = field(default_factory=list)
    """The rows that have a label of their own."""

    @property
    def step(self) -> float:
        return float(np.median(np.diff(self.times)))


def read_collections(directory: Path) -> dict[str, list[Series]]:
    windows = json.loads((directory / "nab/combined_windows.json").read_text())
    return {
        "nab": [_read(directory / "nab", name, spans) for name, spans in sorted(windows.items())],
        **{folder: read_folder(directory / folder) for folder in ("forecasting", "labelled")},
    }


def read_folder(directory: Path) -> list[Series]:
    return [_read(directory, path.name, []) for path in sorted(directory.glob("*.csv*"))]


def means(series: Series, step: int) -> Series:
    """Over so many milliseconds. A mean is labelled if any of its rows is."""
    slots = series.times // step * step
    values = pd.Series(series.values).groupby(slots).mean()
    times = values.index.to_numpy(copy=True)
    labelled = np.unique(np.searchsorted(times, slots[series.labelled])).tolist()
    return Series(series.name, times, values.to_numpy(copy=True), labelled=labelled)


def _read(directory: Path, name: str, spans: list[list[str]]) -> Series:
    table = pd.read_csv(directory / name)
    times, values = _milliseconds(table["timestamp"]), table["value"].to_numpy(float, copy=True)
    if "label" in table:
        labels = table["label"].to_numpy()
        return Series(name, times, values, _around_labels(labels), np.flatnonzero(labels).tolist())
    inside = [(start <= times) & (times <= end) for start, end in map(_milliseconds, spans)]
    return Series(name, times, values, [run for rows in inside for run in _runs(rows)])


def _milliseconds(times) -> np.ndarray:
    """From dates, or from epoch seconds."""
    unit = "s" if pd.api.types.is_integer_dtype(times) else None
    return pd.DatetimeIndex(pd.to_datetime(times, unit=unit, utc=True)).as_unit("ms").asi8.copy()


def _around_labels(labels: np.ndarray) -> list[tuple[int, int]]:
    return _runs(np.convolve(labels, np.ones(2 * LABEL_MARGIN + 1), "same") > 0)


def _runs(rows: np.ndarray) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(rows, prepend=False, append=False))
    return [(int(start), int(end) - 1) for start, end in edges.reshape(-1, 2)]
