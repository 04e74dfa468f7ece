import json

import pytest

from growcast.formats.files.options import FileOptions
from growcast.formats.files.reader import open_table
from growcast.formats.payloads.decoder import make_decoder
from growcast.formats.payloads.options import PayloadOptions


@pytest.mark.parametrize("more", [{}, {"unit": "ms"}], ids=["fast path", "full decoder"])
@pytest.mark.parametrize(
    ("sent", "read"),
    [
        ({"plan": 42, "other": None}, {"plan": 42.0}),
        ({"plan": "42", "a": "x", "b": [1], "c": True, "d": "inf", "e" * 65: 1}, {"plan": 42.0}),
        ({"plan": float("nan")}, None),
        ([1, 2], None),
        ({}, None),
    ],
)
def test_a_bad_forecast_never_costs_the_observation(more, sent, read):
    payload = json.dumps({"key": "k", "value": 1.5, "forecasts": sent} | more).encode()
    (observation,) = make_decoder(PayloadOptions())(payload)
    assert (observation.value, observation.forecasts) == (1.5, read)


def lines(*extras):
    rows = [{"timestamp": f"2024-01-0{day}", "value": day} for day in (1, 2)]
    return "\n".join(json.dumps(row | extra) for row, extra in zip(rows, extras, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "day,sales,Plan\n2024-01-01,1,2.5\n2024-01-02,2,\n",
        lines({"forecasts": {"plan": 2.5}}, {}),
        lines({"key": "k", "plan": 2.5}, {"key": "k"}),
    ],
)
def test_a_files_column_is_a_forecast_and_no_series(tmp_path, caplog, text):
    (path := tmp_path / "sales.txt").write_text(text)
    options = FileOptions(forecast_columns=("plan", "typo"))
    with open_table(str(path), options, PayloadOptions()) as table:
        read = [(item.value, item.forecasts) for _, item in table.rows()]
    assert read == [(1, {"plan": 2.5}), (2, None)]
    assert "'typo'" in caplog.text and "'plan'" not in caplog.text
