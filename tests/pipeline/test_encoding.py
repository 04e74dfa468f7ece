import math

import msgspec
import numpy as np
import pytest

from growcast.formats.forecast import encode_forecast
from growcast.formats.json_template import Template
from growcast.pipeline.encoding import encode_records
from tests.support.records import Bench, at

KEYS = ["plain", 'a"b\\c\n,]+\0', "ü" * 100, "constant"]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"horizon": 3, "lead_times": [90.5, 3600], "limit": 0},
        {"limit": 1e6},
        {"preset": "paper", "length": 300},
    ],
    ids=str,
)
def test_a_batch_is_written_as_its_records_would_be(options):
    noise = np.random.default_rng(0)
    payloads = [
        at(minute, 1 if key == "constant" else noise.normal() + 99 * (minute > 250), key=key)
        for minute in range(300)
        for key in KEYS
    ]
    bench, written = Bench(**options), []
    for output in bench.stream.process([(bench.partition, bench.messages(payloads))]):
        for forecasts in output.forecasts:
            written += encode_records(forecasts)
            bench.records += forecasts.records()
    assert len(written) == len(payloads)
    assert written == list(map(encode_forecast, bench.records))
    assert any(bench.column("incident")) or "preset" in options


def test_any_float_is_written_as_msgspec_would():
    bits = np.random.default_rng(0).integers(0, 2**64, 20_000, np.uint64)
    powers = [10.0**power for power in range(-30, 30)]
    numbers = np.array([*bits.view(np.float64), *powers, 0.0, -0.0, 5e-324, math.inf, math.nan])
    template = Template(len(numbers))
    written = template.fill(template.numbers(numbers))
    assert list(written) == list(map(msgspec.json.encode, numbers.tolist()))


def test_a_short_column_is_not_read_past_its_end():
    template = Template(rows=3)
    with pytest.raises(ValueError, match="too few cells"):
        template.fill(template.numbers([1, 2]))
