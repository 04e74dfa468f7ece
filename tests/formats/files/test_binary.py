"""Parquet files and workbooks."""

import io
import sys
from datetime import date, datetime, time
from decimal import Decimal

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

from growcast.errors import GrowcastError

A, B = "2024-01-13", "2024-01-14"
CLEAN = [("load", A, 1.1), ("load", B, 2)]
DAYS = pd.to_datetime([A, B])


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"when": DAYS.as_unit("ns"), "load": [1.1, 2]}),
        pd.DataFrame({"load": [1.1, 2]}, index=DAYS, dtype="float32"),
        pd.DataFrame({"load": [1.1, 2]}, index=DAYS.tz_localize("UTC").tz_convert("Asia/Tokyo")),
        pd.DataFrame({"day": DAYS.date, "load": [Decimal("1.1"), Decimal(2)]}, index=[7, 3]),
        pd.DataFrame({"ts": DAYS, "key": pd.Categorical(["load"] * 2), "value": [1.1, 2]}),
        pd.DataFrame({"m": [{"at": A}, {"at": B}], "load": [1.1, 2], "tags": [[1], [2]]}),
    ],
)
def test_parquet(read, frame):
    assert read(frame.to_parquet()) == CLEAN


def test_parquet_nulls_and_damage(read):
    content = pd.DataFrame({"when": DAYS, "load": pa.array([None, 2]).to_pandas()}).to_parquet()
    assert read(content, lines=True) == [(1, "missing_value"), (2, CLEAN[1])]
    with pytest.raises(GrowcastError, match="damaged Parquet"):
        read(content[:-30])


def test_parquet_without_pyarrow_says_what_to_install(read, monkeypatch):
    content = pd.DataFrame({"load": [1]}).to_parquet()
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(GrowcastError, match="pip install pyarrow"):
        read(content)


@pytest.mark.parametrize(
    "rows",
    [
        [["day", "load"], [date(2024, 1, 13), 1.1], [date(2024, 1, 14), 2]],
        [[], [None, "Report"], [], [None, "day", "load"], [None, A, "1.1"], [None, B, 2]],
        [["day", "time", "load"], [datetime(2024, 1, 14), time(0), 2], [A, time(0), 1.1]],
        [["year", "month", "day", "load"], [2024, 1, 13, 1.1], [2024, 1, 14, 2]],
    ],
)
def test_a_workbook_with_one_table(read, rows):
    assert read(workbook(Notes=[["Ask the desk"]], Data=rows)) == CLEAN


def test_sheets(read):
    content = workbook(north=[["day", "load"], [A, 1]], south=[[], ["day", "load"], [A, 2]])
    assert read(content) == [("north/load", A, 1), ("south/load", A, 2)]
    assert read(content, sheet="south", lines=True) == [(3, ("load", A, 2))]
    with pytest.raises(GrowcastError, match=r"'west' is not a sheet.*'north'"):
        read(content, sheet="west")


def test_labels_that_cannot_be_scored_are_not_dropped_in_silence(read, caplog):
    rows = [["date", "load", "label"], [A, 1, 0], [B, 2, 1]]
    assert len(read(workbook(east=rows, west=rows))) == 4
    assert "labels in 'east' are scored only if it is read alone" in caplog.text
