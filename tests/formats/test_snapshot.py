"""Stored state opens whole. The files in tests/fixtures stand for releases: never remake them."""

import json
import math
from pathlib import Path

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from growcast import Forecaster
from growcast.formats.snapshot import (
    VERSION,
    Marker,
    SnapshotError,
    decode_marker,
    decode_snapshot,
    encode_snapshot,
)
from tests.support.records import Bench, at

FIXTURES = Path(__file__).parents[1] / "fixtures"
SNAPSHOTS = sorted(FIXTURES.glob("v*/*.snapshot"))
SMALL = (FIXTURES / "v1/admitted.snapshot").read_bytes()


def counter(steps):
    """The input of the fixtures: an hourly running total."""
    return [at(60 * n, 3600 * (20 * n + 9 * math.sin(n * math.tau / 24) + n % 7)) for n in steps]


def test_the_present_version_has_fixtures():
    assert list(FIXTURES.glob(f"v{VERSION}/*.snapshot"))


@pytest.mark.parametrize("path", SNAPSHOTS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_stored_series_goes_on_as_it_did_in_its_release(path):
    expected = json.loads(path.with_suffix(".json").read_text())
    bench = Bench()
    series = bench.registry.restore(bench.partition, "t", decode_snapshot(path.read_bytes()))
    bench.partition.position = series.known
    last = bench.feed(*counter(range(series.known, series.known + 30))).records[-1]
    assert (last.step, list(last.experts)) == (expected["step"], expected["experts"])
    assert not any(bench.column("anomaly"))
    if path.stem == "paper":
        for name in ("value", "expected", "lower", "upper", "weights", "regret"):
            assert getattr(last, name) == pytest.approx(expected[name], rel=1e-6), name
    else:
        # The default model improves, so it need only stay well within its release's interval.
        near = (expected["upper"] - expected["lower"]) / 5
        for name in ("value", "expected", "lower", "upper"):
            assert getattr(last, name) == pytest.approx(expected[name], abs=near), name


def test_a_stored_forecaster_goes_on():
    forecaster = Forecaster.from_bytes((FIXTURES / "v1/library.forecaster").read_bytes())
    assert [point.timestamp // 60_000 for point in forecaster.forecast()] == [40, 41]
    assert forecaster.learn(0).step == 41
    assert forecaster.forecast()[0].value == pytest.approx(1.0881042, rel=2e-3)


def test_a_forecaster_stored_with_named_fields_goes_on():
    forecaster = Forecaster.from_bytes((FIXTURES / "v2/library.forecaster").read_bytes())
    assert [point.timestamp // 60_000 for point in forecaster.forecast()] == [40, 41]
    assert forecaster.learn(0).step == 41
    assert forecaster.forecast()[0].value == pytest.approx(1, abs=0.3)


def test_a_stored_marker_opens():
    assert decode_marker((FIXTURES / "v1/partition.marker").read_bytes()) == Marker(
        topic_id="id", generation=1, start=20, clock=1700, position=50, skipped=((30, 40),)
    )


def test_a_snapshot_survives_a_round_trip():
    snapshot = msgspec.structs.replace(decode_snapshot(SMALL), model=b"row", offset=2**40)
    assert decode_snapshot(encode_snapshot(snapshot)) == snapshot


@given(st.integers(0, len(SMALL) - 1), st.integers(1, 255))
def test_any_changed_or_missing_byte_is_noticed(place, flip):
    changed = SMALL[:place] + bytes([SMALL[place] ^ flip]) + SMALL[place + 1 :]
    for damaged in (SMALL[:place], changed):
        with pytest.raises(SnapshotError):
            decode_snapshot(damaged)
