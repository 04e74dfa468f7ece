"""The answers of monitoring systems, and what pandas writes."""

import json

import pandas as pd
import pytest

from growcast.errors import GrowcastError

A, B = "2024-01-13", "2024-01-14"
S, T = 1705104000, 1705190400
MS, MT = S * 1000, T * 1000
FRAME = pd.DataFrame({"cpu": [1.5, 2], "disk": [3, 4]}, index=pd.to_datetime([A, B]))
VALUES = [[(A, 1.5), (B, 2)], [(A, 3), (B, 4)]]


def by_series(found):
    grouped = {}
    for key, time, value in found:
        grouped.setdefault(key, []).append((time, value))
    return grouped


def both(make):
    return [make("a", 1.5, 2), make("b", 3, 4)]


def prometheus(host, x, y):
    return {"metric": {"__name__": "load", "host": host}, "values": [[S, str(x)], [T, str(y)]]}


def datadog(host, x, y):
    points = [[MS + 0.0, x], [MT + 0.0, y]]
    return {"metric": "load", "scope": f"host:{host}", "start": MS, "pointlist": points}


def cloudwatch(name, x, y):
    return {"Id": name, "Label": "CPU", "Timestamps": [B, A], "Values": [y, x]}


def influx(host, x, y):
    rows = [[A, x], [B, y]]
    return {"name": "cpu", "tags": {"host": host}, "columns": ["time", "mean"], "values": rows}


def elastic(host, x, y):
    def bucket(day, time, count):
        return {"key_as_string": day, "key": time, "doc_count": count}

    return {"key": host, "daily": {"buckets": [bucket(A, MS, x), bucket(B, MT, y)]}}


def grafana(host, x, y):
    fields = [{"name": "Time"}, {"name": "load", "labels": {"host": host}}]
    return {"schema": {"fields": fields}, "data": {"values": [[MS, MT], [x, y]]}}


def azure(name, x, y):
    data = [{"timeStamp": A, "average": x}, {"timeStamp": B, "average": y}]
    return {"name": {"value": name}, "timeseries": [{"data": data}]}


DOCUMENTS = {
    "load{host=#}": {"status": "success", "data": {"result": both(prometheus)}},
    "load/host:#": {"from_date": MS, "to_date": MT, "series": both(datadog)},
    "CPU (#)": {"MetricDataResults": both(cloudwatch), "Messages": []},
    "cpu{host=#}/mean": {"results": [{"statement_id": 0, "series": both(influx)}]},
    "#/doc_count": {"took": 3, "aggregations": {"hosts": {"buckets": both(elastic)}}},
    "#/average": {"value": both(azure)},
    "#.load": both(lambda n, x, y: {"target": f"{n}.load", "datapoints": [[x, S], [y, T]]}),
    "up{h=#}": both(lambda n, x, y: {"metric": "up", "tags": {"h": n}, "dps": {S: x, T: y}}),
}
PLAIN = [
    {"hourly": {"time": [A, B], "a": [1.5, 2], "b": [3, 4]}, "latitude": 52.5},
    {"a": [[MS, 1.5], [MT, 2]], "b": [[MS, 3], [MT, 4]]},
    {"count": 2, "data": [{"at": B, "a": 2, "b": 4}, {"at": A, "a": 1.5, "b": 3}]},
    {"labels": [A, B], "datasets": both(lambda name, x, y: {"label": name, "data": [x, y]})},
    [["date", "a", "b"], [A, 1.5, 3], [B, 2, 4]],
    {
        "series": [{"group_tags": ["a"]}, {"group_tags": ["b"]}],
        "times": [MS, MT],
        "values": [[1.5, 2], [3, 4]],
    },
]


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize(("name", "document"), [*DOCUMENTS.items(), *(("#", d) for d in PLAIN)])
def test_documents(read, name, document, indent):
    names = [name.replace("#", each) for each in "ab"]
    found = by_series(read(json.dumps(document, indent=indent)))
    assert found == dict(zip(names, VALUES, strict=True))


def test_grafana_frames(read):
    found = by_series(read(json.dumps({"results": {"A": {"frames": both(grafana)}}})))
    assert found == {"load{host=a}": VALUES[0], "load{host=b}": VALUES[1]}


def test_a_series_on_each_line(read):
    def exported(host, x, y):
        return {"metric": {"__name__": host}, "values": [x, y], "timestamps": [MS, MT]}

    assert by_series(read("\n".join(map(json.dumps, both(exported))))) == dict(
        zip("ab", VALUES, strict=True)
    )


def test_a_point_on_each_line(read):
    assert by_series(read(f"[{S}, 1.5]\n[{T}, 2]\n")) == {"data": VALUES[0]}


@pytest.mark.filterwarnings("ignore:.*epoch")
@pytest.mark.parametrize("dates", ["epoch", "iso"])
@pytest.mark.parametrize("orient", ["columns", "index", "split", "table", "records", "values"])
def test_pandas(read, orient, dates):
    dates = "iso" if orient == "table" else dates
    frames = [FRAME.reset_index(names="when")] + [FRAME] * (orient not in ("records", "values"))
    names = ["data (2)", "data (3)"] if orient == "values" else ["cpu", "disk"]
    for frame in frames:
        found = by_series(read(frame.to_json(orient=orient, date_format=dates)))
        assert found == dict(zip(names, VALUES, strict=True))
    if orient in ("index", "split"):
        found = by_series(read(FRAME["cpu"].to_json(orient=orient, date_format=dates)))
        assert list(found.values()) == VALUES[:1]


def test_milliseconds_of_the_last_century(read):
    assert read('{"gdp": {"631152000000": 1, "662688000000": 2}}') == [
        ("gdp", "1990-01-01", 1),
        ("gdp", "1991-01-01", 2),
    ]


def test_a_column_named_value(read):
    assert by_series(read(json.dumps({"value": {MS: 1.5, MT: 2}}))) == {"data": VALUES[0]}


def test_gaps_are_missing_values(read):
    assert read(json.dumps([prometheus("a", "NaN", 2)])) == [
        "missing_value",
        ("load{host=a}", B, 2),
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            '{"status": "ok", "version": 1, "from_date": 1705104000, "series": []}',
            "no table of times",
        ),
        (json.dumps(both(prometheus), indent=1)[:-20], "JSON is malformed"),
    ],
)
def test_a_document_without_series_is_refused(read, content, message):
    with pytest.raises(GrowcastError, match=message):
        read(content)


def test_bytes_of_the_size_of_a_time_are_not_taken_for_it(read):
    points = [[1_500_000_000 + n * n, 1_704_067_200 + 86_400 * n] for n in range(5)]
    found = read(json.dumps([{"target": "memory", "datapoints": points}]))
    assert found[1] == ("memory", "2024-01-02", 1_500_000_001)
