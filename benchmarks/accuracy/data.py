"""The public collections, read from a directory."""

import json
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

LABEL_MARGIN = 10
EVENT_GAP, EVENT_MARGIN = 30, 5


@dataclass(frozen=True)
class Series:
    name: str
    times: np.ndarray
    """Epoch milliseconds."""
    values: np.ndarray
    windows: list[tuple[int, int]] = field(default_factory=list)
    """The first and last row of each labelled anomaly."""

    @property
    def step(self) -> float:
        return float(np.median(np.diff(self.times)))


def read_collections(directory: Path) -> dict[str, list[Series]]:
    windows = json.loads((directory / "nab/combined_windows.json").read_text())
    return {
        "nab": [_read(directory / "nab", name, spans) for name, spans in sorted(windows.items())],
        **{
            folder: [
                _read(directory / folder, path.name, [])
                for path in sorted((directory / folder).glob("*.csv"))
            ]
            for folder in ("forecasting", "labelled")
        },
    }


def read_kpis(directory: Path, seconds: int = 1) -> list[Series]:
    """As means over so many seconds. A window is an event: labels close together, and a margin."""
    found = []
    for path in sorted(directory.glob("*.csv*")):
        table = pd.read_csv(path)
        slots = table.groupby(table["timestamp"] // seconds * seconds)
        means, rows = slots["value"].mean(), np.flatnonzero(slots["label"].max())
        events = np.split(rows, np.flatnonzero(np.diff(rows) > EVENT_GAP) + 1)
        windows = [(run[0] - EVENT_MARGIN, run[-1] + EVENT_MARGIN) for run in events if len(run)]
        times = means.index.to_numpy() * 1000
        found.append(Series(path.name, times, means.to_numpy(float, copy=True), windows))
    return found


def _read(directory: Path, name: str, spans: list[list[str]]) -> Series:
    table = pd.read_csv(directory / name)
    times = _milliseconds(table["timestamp"])
    if "label" in table:
        windows = _around_labels(table["label"].to_numpy())
    else:
        inside = [(start <= times) & (times <= end) for start, end in map(_milliseconds, spans)]
        windows = [run for rows in inside for run in _runs(rows)]
    return Series(name, times, table["value"].to_numpy(float, copy=True), windows)


def _milliseconds(texts) -> np.ndarray:
    return pd.DatetimeIndex(pd.to_datetime(texts, utc=True)).as_unit("ms").asi8.copy()


def _around_labels(labels: np.ndarray) -> list[tuple[int, int]]:
    return _runs(np.convolve(labels, np.ones(2 * LABEL_MARGIN + 1), "same") > 0)


def _runs(rows: np.ndarray) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(rows, prepend=False, append=False))
    return [(int(start), int(end) - 1) for start, end in edges.reshape(-1, 2)]
