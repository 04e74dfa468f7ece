"""Finding the table in a file, and the time, keys and values in the table."""

import pandas as pd
import pytest

from growcast.errors import GrowcastError
from growcast.formats.files.grid import SAMPLE_ROWS
from growcast.formats.files.options import FileOptions
from growcast.formats.files.reader import open_table
from growcast.formats.payloads.options import PayloadOptions

A, B = "2024-01-13", "2024-01-14"
BODY = f"{A},1.5\n{B},2\n"
CLEAN = [("data", A, 1.5), ("data", B, 2)]


@pytest.mark.parametrize(
    "content",
    [
        f"timestamp,value\n{BODY}",
        BODY,
        f"Monthly report\n\n{BODY}",
        f"Monthly report\n\ntimestamp,value\n{BODY}",
        f"Monthly report, final, v2\ntimestamp,value\n{BODY}",
        f"Monthly report,\n,\nwhen,value\n{BODY}",
        f"Source,Meter 4\nwhen,y\n{BODY}",
        f"Exported,2024-02-01\nYear,2024\ntimestamp,value\n{BODY}",
        f"2024-02-01\ntimestamp,value\n{BODY}",
        f"# made by hand\n# time,value\n{BODY}# end\n",
        f"timestamp,value\n\n{A},1.5\n,\n \n{B},2\n\n",
        f"timestamp,value\n{A},1.5\n\ufefftimestamp,value\n{B},2\n",
        f"timestamp,value,\n{A},1.5,\n{B},2,\n",
        f"timestamp,value\n{A},1.5,\n{B},2,\n",
        f'"timestamp", "value"\n"{A}", "1.5"\n {B} , 2 \n',
        f"timestamp\tvalue\n{A}\t1.5\n{B}\t2\n",
        f"timestamp|value\n{A}|1.5\n{B}|2\n",
        f"timestamp   value\n{A}  1.5\n{B}    2\n",
        f"Datum;Wert\n{A};1,5\n{B};2\n",
        f"sep=;\nTitle\ntimestamp;value\n{A};1,5\n{B};2\n",
        f"sep=~\ntimestamp~value\n{A}~1.5\n{B}~2\n",
        f"value,whenever\n1.5,{A}\n2,{B}\n",
        f",timestamp,y\n0,{A},1.5\n1,{B},2\n",
        f",0\n{BODY}",
        f"timestamp,value,label\n{A},1.5,0\n{B},2,1\n",
        f"timestamp,y,is_anomaly\n{A},1.5,0\n{B},2,1\n",
        f'timestamp,value,note\n{A},1.5,"two\n\nlines, ""quoted"""\n{B},2,fine\n',
        f'timestamp,value,note\n{A},1.5,"never closed\n{B},2,"fine"\n',
        f"realtime_start,date,value\n2020-01-01,{A},1.5\n2020-01-01,{B},2\n",
        "year,month,day,value\n2024,1,13,1.5\n2024,1,14,2\n",
        "Date,Time,value\n13/01/2024,00:00,1.5\n14/01/2024,00:00,2\n",
        "x,y\n1705104000,1.5\n1705190400,2\n",
        f"timestamp,value\n{B},2\n{A},1.5\n",
    ],
)
def test_all_give_the_clean_result(read, content):
    assert read(content) == CLEAN


def test_fred(read):
    content = "observation_date,GDPC1\n1947-01-01,1934.471\n1947-04-01,.\n1947-07-01,1930.315\n"
    assert read(content) == [
        ("GDPC1", "1947-01-01", 1934.471),
        "missing_value",
        ("GDPC1", "1947-07-01", 1930.315),
    ]


def test_grafana_wide_with_formatted_values(read):
    content = (
        '\ufeffsep=,\r\n"Time","{job=""a"", le=""1""}","used","used"\r\n'
        f"{A} 10:00:00,950 ms,512 MiB,5%\r\n{A} 10:01:00,1.5 s,1.5 GiB,undefined\r\n"
    )
    latency, first, second = '{job="a", le="1"}', f"{A} 10:00:00", f"{A} 10:01:00"
    assert read(content) == [
        (latency, first, 950),
        ("used (3)", first, 512),
        ("used (4)", first, 5),
        (latency, second, 1500),
        ("used (3)", second, 1536),
        "missing_value",
    ]


@pytest.mark.parametrize(
    "heading", ["key", "Series", "host", "sensor_id", "Land", "unheard of", ""]
)
@pytest.mark.parametrize("keys", [("a", "#b"), ("1", "2")])
def test_long_tables(read, heading, keys):
    days = [f"2024-01-{day}" for day in range(13, 17)]
    expected = [(key, day, 1.5 * at) for at, day in enumerate(days) for key in keys]
    rows = "".join(f"{key},{day},{value}\n" for key, day, value in expected)
    assert read(f"{heading},time,sales\n{rows}") == expected


def test_several_keys_and_several_values(read):
    rows = "".join(
        f"{day},{host},{cpu},1.5,2.5\n" for day in (A, B) for host in "ab" for cpu in "xy"
    )
    found = read(f"time,host,core,user,idle\n{rows}")
    assert [key for key, _, _ in found[:4]] == ["a/x/user", "a/x/idle", "a/y/user", "a/y/idle"]


def test_text_that_tells_no_rows_apart_is_not_a_key(read):
    content = f"time,status,value\n{A},ok,1.5\n{B},bad,2\n"
    assert read(content) == CLEAN


def test_a_second_series_that_starts_after_the_sample(read):
    count = SAMPLE_ROWS + 10
    long = "".join(
        f"{land},{10**9 + at},1.5\n" for land in ("Bayern", "Hessen") for at in range(count)
    )
    assert {key for key, _, _ in read(f"Land,time,value\n{long}")} == {"Bayern", "Hessen"}
    wide = "".join(f"{10**9 + at},1.5,\n" for at in range(count))
    assert read(f"time,a,b\n{wide}{2 * 10**9},1,7\n")[-1][::2] == ("b", 7)


@pytest.mark.parametrize(
    ("content", "key"),
    [
        ("1.5\n9\n2\n", "data"),
        ("value\n1,5\n9\n2,0\n", "data"),
        ("step,load\n1,1.5\n2,9\n3,2\n", "load"),
        ("response_time\n1.5\n9\n2\n", "response_time"),
        ("time\n1.5\n9\n2\n", "time"),
    ],
)
def test_without_times_rows_are_a_second_apart(read, content, key):
    assert read(content) == [
        (key, "2000-01-01", 1.5),
        (key, "2000-01-01 00:00:01", 9),
        (key, "2000-01-01 00:00:02", 2),
    ]


def test_flags_override(read):
    content = f"made,seen,who,a,b,value\n2020-01-01,{A},x,1,2,3\n2020-01-02,{B},y,4,5,6\n"
    found = read(content, time_column="SEEN", key_column="who", value_columns=("5",))
    assert found == [("x", A, 2), ("y", B, 5)]
    assert read(f"{A}~1.5\n{B}~2\n", delimiter="~") == CLEAN


def test_a_wrong_column_gets_a_suggestion(read):
    with pytest.raises(GrowcastError, match=r"--value-column 'valeu' .* Did you mean 'value'"):
        read(f"time,value\n{BODY}", value_columns=("valeu",))


def test_a_table_without_numbers(read):
    with pytest.raises(GrowcastError, match="--value-column"):
        read(f"time,state\n{A},on\n{B},off\n")


def test_bad_rows_are_named_by_line(read):
    rows = ["soon,1", "", f"{A},high", f"{A},inf", f"{A},", A, f"{A},1,234.5", ",7"]
    good = "".join(f"2024-02-{day:02},1\n" for day in range(1, 20))
    found = read("Title\ntime,value\n" + "\n".join(rows) + f"\n{good}", lines=True)
    assert found[:8] == [
        (3, "invalid_timestamp"),
        (5, "invalid_value"),
        (6, "not_finite"),
        (7, "missing_value"),
        (8, "missing_value"),
        (9, "unreadable"),
        (10, "invalid_timestamp"),
        (11, ("data", "2024-02-01", 1)),
    ]


@pytest.mark.parametrize(("heading", "keys"), [("host", "ab"), ("sensor_id", "12")])
def test_a_column_named_like_a_key_needs_no_shared_times(read, heading, keys):
    found = read(f"time,{heading},load\n{A},{keys[0]},1.5\n{B},{keys[1]},2\n")
    assert [key for key, _, _ in found] == list(keys)


def test_row_ids_and_counts_are_not_keys(read):
    assert read(f"request_id,time,value\nx1,{A},1.5\nx2,{B},2\n") == CLEAN
    found = read(f"time,server,client\n{A},1,2\n{B},1,2\n")
    assert [key for key, _, _ in found] == ["server", "client"] * 2


@pytest.mark.parametrize("dates", ["2024-01,2024-02,2024-03", "2021,2022,2023"])
def test_dates_across_the_header_are_not_misread(read, dates):
    with pytest.raises(GrowcastError, match="Transpose"):
        read(f"country,{dates}\nChile,1.5,2,3\nPeru,4,5,6\n")


@pytest.mark.parametrize("index_name", [None, "Date"])
@pytest.mark.parametrize("level_names", [None, ["Price", "Ticker"]])
@pytest.mark.parametrize(
    "levels", [(["cpu", "disk"], "ab"), (["cpu"], "ab"), (["cpu", "disk"], "a")]
)
def test_the_levels_of_a_header_are_joined(read, index_name, level_names, levels):
    columns = pd.MultiIndex.from_product(map(list, levels), names=level_names)
    frame = pd.DataFrame(1.5, pd.Index([A, B], name=index_name), columns)
    assert read(frame.to_csv()) == [
        ("/".join(name), day, 1.5) for day in (A, B) for name in columns
    ]


def test_merged_headings_cover_their_columns(read):
    found = read(f"Plant,,,,\n,cpu,,disk,\ntime,a,b,a,b\n{A},1,2,3,4\n{B},1,2,3,4\n")
    assert [key for key, _, _ in found] == ["cpu/a", "cpu/b", "disk/a", "disk/b"] * 2


@pytest.mark.parametrize(
    ("heading", "cells", "named", "lines"),
    [
        ("is_anomaly", ("0", "1"), None, {3}),
        ("label", ("True", ""), None, {2}),
        ("label", ("0", "7"), None, None),
        ("outage", ("2", "0"), "outage", {2}),
    ],
)
def test_labelled_lines(tmp_path, heading, cells, named, lines):
    (path := tmp_path / "t.csv").write_text(f"time,x,{heading}\n{A},5,{cells[0]}\n{B},6,{cells[1]}")
    with open_table(str(path), FileOptions(label_column=named), PayloadOptions()) as table:
        assert table.labelled_lines() == lines
        assert [item.key for _, item in table.rows()] == ["x", "x"]


@pytest.mark.parametrize(
    ("heading", "keys", "length"),
    [
        ("core", ["0", "1"], 2100),
        ("CPU", ["-1", "0"], 5),
        ("store,item", [f"{store},{item}" for item in (1, 2) for store in (1, 2)], 1100),
        ("zone,app,route", [f"{z},{a},{r}" for z in "EU" for a in "xy" for r in "ab"], 2100),
    ],
)
def test_a_table_that_is_sorted_by_its_keys(read, heading, keys, length):
    rows = (f"{1_700_000_000 + 60 * n},{key},{n % 9}\n" for key in keys for n in range(length))
    found = {key for key, _, _ in read(f"time,{heading},sales\n" + "".join(rows))}
    assert found == {key.replace(",", "/") for key in keys}


def test_a_count_that_leaves_zero_late_is_no_key(read):
    rows = (f"{1_700_000_000 + n // 2},{n % 3 * (n > 2100)},{n}.5\n" for n in range(4000))
    assert {key for key, _, _ in read("time,errors,load\n" + "".join(rows))} == {"errors", "load"}


def test_a_key_of_numbers_may_be_the_last_column(read):
    rows = (f"2024-01-{d},{d % 3 + store},{store}\n" for d in range(13, 29) for store in (7, 8))
    assert {key for key, _, _ in read("date,sales,store\n" + "".join(rows))} == {"7", "8"}


def test_json_lines_of_our_own_may_have_labels(tmp_path):
    rows = (f'{{"key": "a", "timestamp": {n}, "value": 1, "label": {n % 2}}}\n' for n in range(4))
    (path := tmp_path / "data.jsonl").write_text("".join(rows))
    with open_table(str(path), FileOptions(), PayloadOptions()) as table:
        assert table.labelled_lines() == {2, 4}
        assert {item.key for _, item in table.rows()} == {"a"}
