import csv
import gzip
import json
import math

import pytest

from growcast.cli.output import open_output
from growcast.errors import GrowcastError
from growcast.formats.files.options import FileOptions
from growcast.formats.files.reader import open_table
from growcast.formats.forecast import ForecastPoint, LeadPoint
from growcast.formats.payloads.options import PayloadOptions
from growcast.pipeline.rules import ModelOptions, Rule
from tests.pages.records import record

NAME = 'cpu{host="a",\tzone=é}\n'
RECORDS = [
    record(NAME, 1, 0.1 + 0.2, anomaly_score=math.nan),
    record(
        "far",
        2,
        anomaly=True,
        forecast=[ForecastPoint(n, 5.0, 4.0, 6.0) for n in (7, 8)],
        ahead=[LeadPoint(14400, 9, 6.0, 3.0, 9.5)],
        reaches_limit=10,
    ),
]


def write(path, records=RECORDS):
    with open_output(
        str(path), [ModelOptions(), Rule(match="far", horizon=2, lead_times="4h", limit=9)]
    ) as send:
        for each in records:
            send(each)
    return path


@pytest.mark.parametrize(
    ("name", "opener", "delimiter"),
    [("out.csv", open, ","), ("OUT.TSV", open, "\t"), ("out.csv.gz", gzip.open, ",")],
)
def test_a_table_has_a_column_for_each_number(tmp_path, name, opener, delimiter):
    with opener(write(tmp_path / name), "rt", encoding="utf-8", newline="") as file:
        first, second = csv.DictReader(file, delimiter=delimiter)
    assert (first["series"], float(first["value"]), first["anomaly"]) == (NAME, 0.1 + 0.2, "false")
    assert first["expected"] == first["anomaly_score"] == first["forecast_2_value"] == ""
    assert (second["anomaly"], second["forecast_2_timestamp"]) == ("true", "8")
    assert [each["ahead_4h_upper"] for each in (first, second)] == ["", "9.5"]
    assert [each["reaches_limit"] for each in (first, second)] == ["", "10"]


@pytest.mark.parametrize("name", ["out.jsonl", "out.ndjson", "out", "out.2024"])
def test_a_json_file_is_one_document_and_other_names_get_lines(tmp_path, name):
    lines = [json.loads(line) for line in write(tmp_path / name).read_bytes().splitlines()]
    assert [each["series"] for each in lines] == [NAME, "far"]
    assert json.loads(write(tmp_path / "out.json").read_bytes()) == lines
    assert json.loads(write(tmp_path / "out.json", []).read_bytes()) == []


def test_a_format_that_is_not_written_is_refused_and_the_file_left_alone(tmp_path):
    (tmp_path / "out.xlsx").write_text("mine")
    with pytest.raises(GrowcastError, match=r"no \.xlsx files.*\.csv"):
        write(tmp_path / "out.xlsx")
    assert (tmp_path / "out.xlsx").read_text() == "mine"


FORMULAS = ["=1+1", "@SUM(1)", "+a", "-b", "\tc", "\r=d", " =e", "'=f", "\uff1dg"]


@pytest.mark.parametrize(("name", "delimiter"), [("out.csv", ","), ("out.tsv", "\t")])
def test_no_name_is_a_formula_and_numbers_stay_numbers(tmp_path, name, delimiter):
    path = write(tmp_path / name, [record(each, 1, -2.5) for each in [*FORMULAS, "h;=1+1"]])
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file, delimiter=delimiter))
    assert [row["series"] for row in rows] == [*(f"'{each}" for each in FORMULAS), "h;=1+1"]
    assert {row["value"] for row in rows} == {"-2.5"}
    assert b'\n"h;=1+1"' in path.read_bytes()


@pytest.mark.parametrize("name", ["out.csv", "out.tsv"])
def test_our_own_table_is_read_back_under_its_names(tmp_path, name):
    names = ["=1+1", "@SUM(1)", "-b", "'=f", "'tis", "h;=1+1"]
    path = write(tmp_path / name, [record(each, n, n / 2) for n in (1, 2, 3) for each in names])
    with open_table(str(path), FileOptions(), PayloadOptions()) as table:
        assert {item.key for _, item in table.rows()} == set(names)
