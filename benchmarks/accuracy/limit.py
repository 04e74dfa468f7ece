"""Compare `reaches_limit` with PromQL's predict_linear: python -m benchmarks.accuracy.limit

The disks are made up. An alert is a forecast of the limit within a day that lasts 30 minutes.
"""

import numpy as np

from benchmarks.accuracy import ours
from benchmarks.accuracy.data import Series
from benchmarks.accuracy.tables import print_head, print_row

STEP, DAY_ROWS, DAYS, DISKS, LIMIT = 300_000, 288, 30, 40, 90.0
PENDING_ROWS = 6


def disk(seed: int, filling: bool) -> Series:
    """A daily wave, and logs that pile up until a clean-up at about the same time each night."""
    random, day = np.random.default_rng(seed), np.arange(DAYS * DAY_ROWS) / DAY_ROWS
    clean_ups = np.arange(-1, DAYS + 1) + random.random() + random.normal(0, 0.005, DAYS + 2)
    logs = random.uniform(3, 20) * (day - clean_ups[np.searchsorted(clean_ups, day) - 1])
    cycle = logs + random.uniform(1, 5) * np.sin(2 * np.pi * (day + random.random()))
    values = cycle - cycle.max() + random.normal(0, random.uniform(0.05, 0.5), len(day))
    if filling:
        values += LIMIT + random.uniform(0.5, 3) * (day - random.uniform(10, 25))
    else:
        values += LIMIT - random.uniform(5, 25)
    return Series(str(seed), STEP * np.arange(len(day)), values)


def growcast(series: Series) -> np.ndarray:
    """With the next: the rows until the limit, as forecast at each row."""
    return (ours.run(series, limit=LIMIT).reaches_limit[:, 0] - series.times) / STEP


def predict_linear(hours: int):
    """Least squares over the window, as in Prometheus."""

    def method(series: Series) -> np.ndarray:
        rows = np.arange(hours * DAY_ROWS // 24)
        windows = np.lib.stride_tricks.sliding_window_view(series.values, len(rows))
        slope = windows @ (rows - rows.mean()) / (len(rows) * rows.var())
        room = LIMIT - windows.mean(axis=1) - slope * rows.mean()
        wait = np.where(room <= 0, 0, np.where(slope > 0, room / slope, np.nan))
        return np.r_[np.full(len(rows) - 1, np.nan), wait]

    return method


def alerting(wait: np.ndarray) -> np.ndarray:
    return np.convolve(wait <= DAY_ROWS, np.ones(PENDING_ROWS))[: len(wait)] == PENDING_ROWS


def main() -> None:
    methods = {"growcast": growcast}
    methods |= {f"`predict_linear` over {hours} h": predict_linear(hours) for hours in (6, 24, 168)}
    print_head(
        f"{DISKS} filling and {DISKS} steady disks",
        "Date known a day before",
        "Its median error",
        "Alerting 12 h before",
        "Alerted over 3 days early",
        "Steady ones alerted",
    )
    for name, method in methods.items():
        errors, timely, early, false = [], 0, 0, 0
        for seed in range(DISKS):
            series = disk(seed, True)
            wait, full = method(series), int(np.argmax(series.values >= LIMIT))
            errors.append(np.nan_to_num(abs(wait[full - DAY_ROWS] - DAY_ROWS), nan=np.inf))
            timely += alerting(wait)[full - DAY_ROWS // 2]
            early += alerting(wait)[DAY_ROWS : full - 3 * DAY_ROWS].any()
            false += alerting(method(disk(DISKS + seed, False)))[DAY_ROWS:].any()
        hours = f"{np.median(errors) * 24 / DAY_ROWS:.1f} h"
        known = int(np.sum(np.array(errors) < DAYS * DAY_ROWS))
        print_row(name, str(known), hours, str(timely), str(early), str(false))


if __name__ == "__main__":
    main()
