"""Times that are spread over columns, or that only a heading or a comment explains."""

import pytest

from growcast.errors import GrowcastError

HOURS = ["2024-03-15 23:00:00", "2024-03-16", "2024-03-16 01:00:00"]
WEEKS = ["2024-12-23", "2024-12-30", "2025-01-06"]
DAYS = ["2024-02-28", "2024-02-29", "2024-03-01"]
REPORT = "# ----\n# All Users\n# Start date: {}\n# End date: 20250101\n"


@pytest.mark.parametrize(
    ("header", "rows", "times"),
    [
        ("date,hour", "2024-03-15,23 2024-03-16,0 2024-03-16,1", HOURS),
        ("Hour Ending,Date", "23,3/15/2024 24,3/15/2024 1,3/16/2024", HOURS),
        ("Date,Hour", "20240315,23 20240316,00 20240316,01", HOURS),
        ("dteday,hr", "2024-03-15T00:00:00,23 2024-03-16T00:00:00,0 2024-03-16T00:00:00,1", HOURS),
        ("date,hour", "45366,23 45367,0 45367,1", HOURS),
        ("", "45366.958333 45367 45367.041667", HOURS),
        ("date,hour", "2024-03-15,11PM 2024-03-16,12AM 2024-03-16,1AM", HOURS),
        (
            "date,hour",
            "2024-03-15,23:00-24:00 2024-03-16,00:00-01:00 2024-03-16,01:00-02:00",
            HOURS,
        ),
        (
            "date,time",
            "2024-03-15,18:00-05:00 2024-03-15,19:00-05:00 2024-03-15,20:00-05:00",
            HOURS,
        ),
        ("date,hours", "2024-03-15,23-24 2024-03-16,0-1 2024-03-16,1-2", HOURS),
        ("year,week,weekday", "2024,Week9,3 2024,Week9,4 2024,Week9,5", DAYS),
        ("date,time", "2024-03-15,2300 2024-03-16,0 2024-03-16,100", HOURS),
        ("date,hour", "2024-03-15,23:00 2024-03-16,00:00 2024-03-16,01:00", HOURS),
        ("YEAR,MO,DY,HR", "2024,3,15,23 2024,3,16,0 2024,3,16,1", HOURS),
        ("year,month,day,time", "2024,Mar,15,23:00 2024,Mar,16,0:00 2024,Mar,16,1:00", HOURS),
        ("Date + hour (YYYYMMDDHH)", "2024031523 2024031600 2024031601", HOURS),
        ("bucket", "202403152300 202403160000 202403160100", HOURS),
        ("dateHour", "2024031600 2024031601 2024031523", HOURS),
        (
            "date,hour,min",
            "2024-03-15,9,0 2024-03-15,9,30 2024-03-15,10,0",
            [f"2024-03-15 {clock}:00" for clock in ("09:00", "09:30", "10:00")],
        ),
        ("year,week", "2024,52 2025,1 2025,2", WEEKS),
        ("week_number,ISO year,quarter", "W52,2024,4 W01,2025,1 W02,2025,1", WEEKS),
        ("week", "2024-52 2025-01 2025-02", WEEKS),
        ("yearWeek", "202452 202501 202502", WEEKS),
        ("period", "2024-W52 2025-W01 2025-W02", WEEKS),
        ("year,doy", "2024,59 2024,60 2024,61", DAYS),
        (REPORT.format(20240228) + "Nth day", "0000 0001 0002", DAYS),
        (REPORT.format(20241223) + "Nth week", "0002 0000 0001", WEEKS),
        (REPORT.format(20240315) + "Nth hour", "0023 0024 0025", HOURS),
        (
            REPORT.format(20241215) + "Nth month",
            "0 1 2",
            ["2024-12-01", "2025-01-01", "2025-02-01"],
        ),
    ],
)
def test_one_series_at_the_right_times(read, header, rows, times):
    content = f"{header},load\n" + "".join(f"{row},1.5\n" for row in rows.split())
    assert read(content) == [("load", time, 1.5) for time in times]


@pytest.mark.parametrize("cell", ["Mar 5, 2024 @ 14:30:00.000", "March 5th 2024, 14:30:00.000"])
def test_kibana_dates(read, cell):
    assert read(f'"@timestamp",depth\n"{cell}",2\n') == [("depth", "2024-03-05 14:30:00", 2)]


def test_small_numbers_that_tell_no_rows_apart_are_values(read):
    found = read("date,hr,min\n2024-03-15,7,3\n2024-03-16,8,2\n")
    assert [key for key, _, _ in found] == ["hr", "min"] * 2


def test_a_report_of_several_tables(read, caplog):
    parts = "Nth day,Users\n0000,5\n0001,6\n", "Country,Users\nPeru,11\n", "Nth day,New\n0000,2\n"
    found = read("\n".join(REPORT.format(20240228) + part for part in parts))
    assert found == [("Users", DAYS[0], 5), ("Users", DAYS[1], 6), ("New", DAYS[0], 2)]
    assert "'Country, Users' is left out" in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        "Nth day,users\n0000,5\n0001,7\n0002,6\n",
        "week,users\n1,5\n2,7\n3,6\n",
        "users,Zeitraum\n5,Mai 2024\n7,Juni 2024\n6,Juli 2024\n",
    ],
)
def test_times_that_cannot_be_read_are_not_replaced_by_invented_ones(read, content):
    with pytest.raises(GrowcastError, match=r"seems to hold times.*--time-column none"):
        read(content)
    assert len(read(content, time_column="none", value_columns=("users",))) == 3


@pytest.mark.parametrize(
    ("content", "warning"),
    [("load\n5\n7\n", "has no times"), ("t,load\n1,5\n2,7\n", "count from 1970")],
)
def test_times_that_the_file_does_not_give_are_announced(read, caplog, content, warning):
    assert len(read(content)) == 2
    assert warning in caplog.text
