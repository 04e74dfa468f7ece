from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from growcast.formats.timestamps import (
    EARLIEST,
    EPOCH,
    LATEST,
    MICROS_FROM,
    MILLIS_FROM,
    MILLISECOND,
    from_epoch,
    from_text,
)


@given(st.integers(MILLIS_FROM, MICROS_FROM - 1))
def test_the_unit_is_known_by_size(millis):
    spellings = [millis / 1000, millis, millis * 1000 + 999, millis * 10**6 + 999_999]
    assert {from_epoch(number, None) for number in spellings} == {millis}


@given(st.integers(EARLIEST, LATEST))
def test_any_time_can_be_said_with_a_unit_or_in_iso(millis):
    assert from_epoch(millis, "ms") == from_text(str(millis), "ms") == millis
    assert from_text((EPOCH + millis * MILLISECOND).isoformat(), None) == millis


@pytest.mark.parametrize("number", [10**30, -(10**30), 10**400, 1e308, float("inf"), float("nan")])
@pytest.mark.parametrize("unit", [None, "s", "ms", "ns"])
def test_absurd_numbers_are_refused(number, unit):
    with pytest.raises(ValueError, match="years 1 to 9999"):
        from_epoch(number, unit)


def test_a_zone_applies_only_to_times_without_one():
    berlin = ZoneInfo("Europe/Berlin")
    assert from_text("1970-01-01T01:00:00", None, berlin) == 0
    assert from_text("1970-01-01T00:00:00Z", None, berlin) == 0


@pytest.mark.parametrize(
    ("text", "unit", "same_as"),
    [
        ("20260214", None, "2026-02-14"),
        ("202602140930", None, "2026-02-14T09:30"),
        ("20260214093005", None, "2026-02-14T09:30:05"),
        ("20260230", None, "20260230.0"),
        ("2026021409", None, "2026021409.0"),
        ("20260214", "s", "20260214.0"),
    ],
)
def test_digits_that_spell_a_date_are_one(text, unit, same_as):
    assert from_text(text, unit) == from_text(same_as, None)
