"""Reading the columns of pandas, polars and Arrow tables, by narwhals, which imports none."""

from collections.abc import Mapping, Sequence
from datetime import UTC, tzinfo
from numbers import Real
from typing import Any

import narwhals as nw
import numpy as np

from growcast.errors import GrowcastError
from growcast.formats.timestamps import EPOCH, MILLISECOND, TimestampUnit
from growcast.library.times import to_milliseconds, warn_of_seconds
from growcast.model.arrays import Floats, Ints

Frame = nw.DataFrame[Any]
Column = nw.Series[Any]


def as_frame(data: object) -> Frame | None:
    """None for what is no table. A Series becomes a table with the one column `value`."""
    found: object = nw.from_native(data, allow_series=True, pass_through=True)
    if isinstance(found, nw.LazyFrame):
        return found.collect()
    if isinstance(found, nw.Series):
        return found.alias("value").to_frame()
    return found if isinstance(found, nw.DataFrame) else None


def column(frame: Frame, name: str) -> Column:
    if name not in frame.columns:
        raise GrowcastError(f"there is no column {name!r}; the columns are {frame.columns}")
    return frame.get_column(name)


def numbers(cells: Column) -> Floats:
    """NaN where a cell is missing."""
    try:
        if cells.dtype.is_temporal():
            raise TypeError("it holds times")
        return np.asarray(cells.cast(nw.Float64).to_numpy(), np.float64)
    except Exception as error:  # Each library has errors of its own.
        raise GrowcastError(f"the column {cells.name!r} must hold numbers: {error}") from None


def holds_times(cells: Column) -> bool:
    """Of a column whose type does not say so: ISO 8601 text, Python's dates or pandas' periods."""
    known = [] if cells.dtype.is_numeric() else cells.drop_nulls().head(1).to_list()
    if not known or isinstance(known[0], Real) or str(known[0]).isdigit():
        return False
    try:
        to_milliseconds(known[0], None, UTC)
    except GrowcastError:
        return False
    return True


def time_index(frame: Frame, unit: TimestampUnit | None) -> Column | None:
    """A pandas index, if it holds times rather than row numbers."""
    index = nw.maybe_get_index(frame)
    if index is None or not len(index):
        return None
    if index.nlevels > 1:
        raise GrowcastError("the index has several levels: make them columns with reset_index()")
    if index.dtype.kind in "iuf" and not (unit or index.min() >= 10**8):
        return None
    times: Column = nw.from_native(index.to_series(), series_only=True)
    return times


def milliseconds(cells: Column, unit: TimestampUnit | None, zone: tzinfo) -> Floats:
    """NaN where a cell is missing. Only distinct times are read one by one."""
    known = ~cells.is_null()
    if cells.dtype.is_float():
        known = known & cells.is_finite().fill_null(False)
    times, cells = np.full(len(cells), np.nan), cells.filter(known)
    if isinstance(cells.dtype, nw.Datetime):
        read = cells.dt.timestamp("ms").to_numpy()
        if cells.dtype.time_zone is None and zone is not UTC:
            distinct, places = np.unique(read, return_inverse=True)
            local = (EPOCH.replace(tzinfo=None) + each * MILLISECOND for each in distinct.tolist())
            read = np.array([to_milliseconds(each, None, zone) for each in local])[places]
    else:
        given = cells.to_list()
        if cells.dtype.is_float():  # As pandas makes a column of integers that has a gap.
            given = [int(each) if each.is_integer() else each for each in given]
        warn_of_seconds(given[0] if given else None, unit, depth=3)
        found = {each: to_milliseconds(each, unit, zone) for each in dict.fromkeys(given)}
        read = np.array([found[each] for each in given])
    times[known.to_numpy().astype(bool)] = read
    return times


def series_numbers(frame: Frame, keys: Sequence[str]) -> Ints:
    """The same number for rows with the same keys. A missing key is a key like any other."""
    if not keys:
        return np.zeros(len(frame), np.int64)
    ranks = [
        np.nan_to_num(numbers(column(frame, key).cast(nw.String).rank("dense"))) for key in keys
    ]
    found: Any = ranks[0]
    for rank in ranks[1:]:
        found = np.unique(found * (len(frame) + 1) + rank, return_inverse=True)[1]
    return np.asarray(found, np.int64)


def with_columns(frame: Frame, columns: Mapping[str, Any]) -> Frame:
    """The table with these arrays, and its index. NaN becomes its missing value."""
    added = []
    for name, cells in columns.items():
        new = nw.new_series(name, cells, backend=frame.implementation)
        if cells.dtype.kind == "f" and not frame.implementation.is_pandas_like():
            new = new.fill_nan(None)
        added.append(new)
    return frame.with_columns(*added)
