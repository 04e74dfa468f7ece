"""A whole table through the model in one call."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import narwhals as nw
import numpy as np

from growcast.durations import duration_text
from growcast.errors import GrowcastError
from growcast.formats.timestamps import TimestampUnit
from growcast.library import frames
from growcast.library.times import check_unit
from growcast.model.arrays import Floats, Ints
from growcast.model.config import ModelConfig, configure
from growcast.model.incidents import KINDS
from growcast.model.own_experts import read_own_experts
from growcast.model.presets import open_bank
from growcast.model.results import Results
from growcast.model.zones import find_zone

_BATCH = 4096
_TIMES = "timestamp", "time", "datetime", "date", "ds", "ts"
_VALUES = "value", "y"
_KEYS = "key", "series", "unique_id"
_SCORES = "step", "expected", "lower", "upper", "anomaly_score", "anomaly", "usual"


def backtest(
    data: Any,
    *,
    time: str | None = None,
    value: str | None = None,
    key: str | Sequence[str] | None = None,
    timestamp_unit: TimestampUnit | None = None,
    **settings: Any,
) -> Any:
    """Forecast each value of a pandas or polars Series or long table from those before it.

    It returns a DataFrame of the same library, with the same rows in the same order and the
    results as further columns. A row whose value or time is missing is passed over, at `step` 0.

    Args:
        time: the column of times. By default the one that holds or is named like them, or else a
            pandas index. Without times, rows are a second apart.
        value: the column of values, if there are several of numbers.
        key: the column or columns that name each row's series. By default `key`, `series`,
            `unique_id`, or else all columns of text; `[]` is none.
        timestamp_unit, settings: as for `Forecaster`. Each of `own_experts` is a column.

    >>> import pandas as pd
    >>> hours = pd.date_range("2024-01-01", periods=500, freq="h")
    >>> results = backtest(pd.Series(hours.hour, hours))
    >>> results[["value", "expected"]].iloc[-1].round().tolist()
    [19.0, 19.0]
    """
    if (frame := frames.as_frame(data)) is None:
        raise GrowcastError(
            f"backtest takes a pandas or polars Series or DataFrame, not a {type(data).__name__}"
        )
    own = read_own_experts(settings.pop("own_experts", None))
    time, value, keys = _find_columns(frame, time, value, key, own)
    values, series = frames.numbers(frames.column(frame, value)), frames.series_numbers(frame, keys)
    zone = find_zone(settings.get("timezone", "UTC"))
    times = _read_times(frame, time, check_unit(timestamp_unit), zone, series)
    rows = np.flatnonzero(np.isfinite(values) & np.isfinite(times))
    rows = rows[np.lexsort((times[rows], series[rows]))]
    if repeats := int(((np.diff(times[rows]) == 0) & (np.diff(series[rows]) == 0)).sum()):
        warnings.warn(
            f"{repeats} rows repeat a time of their series: if the table holds several, give key",
            stacklevel=2,
        )
    if settings.get("preset") == "paper" or settings.get("switches") is not None:
        settings.setdefault("length", int(np.bincount(series[rows]).max(initial=1)))
    config = configure(own_experts=own, **settings)
    sent = np.array([frames.numbers(frames.column(frame, name)) for name in own])
    sent = sent.reshape(len(own), len(frame)).T

    columns: dict[str, Any] = {}
    for batch, results in _run(config, rows, series, times, values, sent):
        for name, cells in _columns(config, results).items():
            if name not in columns:
                blank = np.nan if cells.dtype.kind == "f" else 0
                columns[name] = np.full(len(frame), blank, cells.dtype)
            columns[name][batch] = cells
    columns["incident"] = np.array(KINDS)[columns["incident"]]
    names = [f"{name}_growcast" if name in frame.columns else name for name in columns]
    return frames.with_columns(frame, dict(zip(names, columns.values(), strict=True))).to_native()


def _find_columns(
    frame: frames.Frame,
    time: str | None,
    value: str | None,
    key: str | Sequence[str] | None,
    own: tuple[str, ...],
) -> tuple[str | None, str, list[str]]:
    keys = [key] if isinstance(key, str) else list(key or ())
    free = {name: kind for name, kind in frame.schema.items() if name not in (time, value, *keys)}
    free = {name: kind for name, kind in free.items() if name not in own}

    def named(usual: tuple[str, ...]) -> list[str]:
        return [name for name in free if str(name).lower() in usual]

    if time is None:
        dated = [name for name, kind in free.items() if kind in (nw.Datetime, nw.Date)]
        found = dated if len(dated) == 1 else named(_TIMES) or dated
        if found := found or [name for name in free if frames.holds_times(frame.get_column(name))]:
            del free[time := _only("time", found, frame)]
    if value is None:
        numeric = [name for name, kind in free.items() if kind.is_numeric()]
        found = named(_VALUES) or [name for name in numeric if name not in named(_KEYS)]
        del free[value := _only("value", found, frame)]
    if key is None:
        text = nw.String, nw.Categorical, nw.Enum, nw.Object
        keys = named(_KEYS) or [name for name, kind in free.items() if kind in text]
        if keys and len(frame) > 2 and frame.select(keys).is_unique().all():
            raise GrowcastError(f"every row has another {keys}: give time and key, or key=[]")
    return time, value, keys


def _only(role: str, found: list[str], frame: frames.Frame) -> str:
    if len(found) != 1:
        raise GrowcastError(f"give {role}, the name of one of the columns {found or frame.columns}")
    return found[0]


def _read_times(
    frame: frames.Frame, name: str | None, unit: TimestampUnit | None, zone: Any, series: Ints
) -> Floats:
    cells = frames.time_index(frame, unit) if name is None else frames.column(frame, name)
    if cells is not None:
        return frames.milliseconds(cells, unit, zone)
    order, times = np.argsort(series, kind="stable"), np.empty(len(series))
    times[order] = 1000 * (np.arange(len(series)) - np.searchsorted(series[order], series[order]))
    return times


def _run(
    config: ModelConfig, rows: Ints, series: Ints, times: Floats, values: Floats, sent: Floats
) -> Iterator[tuple[Ints, Results]]:
    """`rows` has one series after another, so only those of one batch need a model at a time."""
    bank = open_bank(config)
    slots: dict[int, int] = {}
    for start in range(0, max(len(rows), 1), _BATCH):
        batch = rows[start : start + _BATCH]
        present, places = np.unique(series[batch], return_inverse=True)
        for ended in slots.keys() - set(present.tolist()):
            bank.remove(slots.pop(ended))
        slots = {each: slots[each] if each in slots else bank.add() for each in present.tolist()}
        taken, at = np.array(list(slots.values()), np.int64)[places], times[batch].astype(np.int64)
        yield batch, bank.update_with(taken, at, values[batch], sent[batch])[0]


def _columns(config: ModelConfig, results: Results) -> dict[str, Any]:
    columns = {name: getattr(results, name) for name in _SCORES}
    columns["incident"] = results.incident_kind
    columns |= {name: getattr(results, name) for name in ("loss", "regret", "regret_bound")}
    steps = [f"forecast_{step + 1}" for step in range(config.horizon)]
    leads = [f"ahead_{duration_text(lead)}" for lead in config.lead_times]
    for field, points in (("forecast", steps), ("lead", leads)):
        for at, point in enumerate(points):
            for part in ("value", "lower", "upper"):
                columns[f"{point}_{part}"] = getattr(results, f"{field}_{part}")[:, at]
    if config.limit is not None:
        columns["reaches_limit"] = results.reaches_limit[:, 0]
    for at, name in enumerate(config.own_experts):
        columns[f"weight_{name}"] = results.weights[:, at]
    return columns
