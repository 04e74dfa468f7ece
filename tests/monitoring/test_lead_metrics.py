import pytest

from tests.monitoring.test_series_metrics import scrape
from tests.support.records import Bench, at


def test_values_are_those_of_the_records():
    bench = Bench(lead_times="5m,1h", limit=150).feed(*(at(step, step) for step in range(100)))
    found, last = scrape(bench), bench.records[-1]
    for label, point in zip(("5m", "1h"), last.ahead, strict=True):
        band = [found[f"series_ahead{part}", "t", label] for part in ("", "_lower", "_upper")]
        assert band == [point.value, point.lower, point.upper]
    assert found["series_limit", "t"] == 150
    reached = found["series_reaches_limit_timestamp_seconds", "t"]
    assert 1000 * reached == pytest.approx(last.reaches_limit, abs=1)

    pairs = list(zip(bench.records[1:], bench.records[6:], strict=False))
    errors = [abs(made.ahead[0].value - then.value) for made, then in pairs]
    assert found["series_ahead_scored_total", "t", "5m"] == len(errors)
    assert found["series_ahead_absolute_error_total", "t", "5m"] == pytest.approx(sum(errors))


def test_what_is_not_set_or_not_in_sight_has_no_sample():
    values = [at(step, step % 2) for step in range(50)]
    plain, limited = (scrape(Bench(**given).feed(*values)) for given in ({}, {"limit": 9}))
    assert limited.keys() - plain.keys() == {("series_limit", "t")}
    assert not any("ahead" in key[0] or "limit" in key[0] for key in plain)
