"""A series' past on the board: thinned, and read backwards."""

import math
import random

import pytest

from growcast.formats.forecast import Incident, encode_forecast
from growcast.pages.board import Board
from tests.pages.records import MINUTE, START, record

DAY = 1440
LENGTH = 16 * DAY
SPIKE, DIP, OUTAGE, MUTED = 10 * DAY + 7, 11 * DAY + 3, range(17_000, 17_020), range(19_000, 19_045)
EVER = 0, 2**62
SHARE = (256 << 20) // 5600
"""What each of 5,000 series has."""


@pytest.fixture(scope="module")
def records():
    noise, made = random.Random(1), []
    for step in range(1, LENGTH + 1):
        value = 50 + 10 * math.sin(step / DAY * math.tau) + noise.random()
        more = {"muted": True} if step in MUTED else {}
        if step in OUTAGE:  # It is neither the lowest nor the highest of its stretch.
            incident = Incident(START + OUTAGE.start * MINUTE, "flat", 60.0)
            more = {"incident": incident, "anomaly": step == OUTAGE.start}
        made.append(record(step=step, value={SPIKE: 99.0, DIP: 1.0}.get(step, value), **more))
    return made


def read(records, run=None, **limits):
    """As they come, or backwards in runs of that length."""
    board = Board(**limits)
    if run is None:
        for each in records:
            board.add(each)
    else:
        for start in reversed(range(0, len(records), run)):
            board.add_past(map(encode_forecast, records[start : start + run]))
    return board


@pytest.mark.parametrize("run", [None, 30, 17_009, LENGTH])
def test_a_small_share_holds_two_weeks_with_their_spikes_and_trouble(records, run):
    chart = read(records, run, max_bytes=SHARE).chart("cpu", EVER)
    steps = [point.step for point in chart.points]
    assert steps == sorted(set(steps)) and len(steps) < 700
    assert steps[0] < 2.5 * DAY and steps[-60:] == list(range(LENGTH - 59, LENGTH + 1))
    assert {SPIKE, DIP, OUTAGE.start - 1, OUTAGE.start, OUTAGE.stop} <= set(steps)
    assert [point.step for point in chart.points if point.anomaly] == [OUTAGE.start]
    assert chart.muted == [(START + MUTED.start * MINUTE, START + MUTED.stop * MINUTE)]
    assert [each.until for each in chart.incidents] == [START + OUTAGE.stop * MINUTE]
    assert chart.weight_steps[0] < 9 * DAY and chart.weight_steps[-1] == LENGTH
    for day in range(9, 16):
        values = [point.value for point in chart.points if point.step // DAY == day]
        assert min(values) < 40.5 and max(values) > 60.5


def test_a_range_is_thinned_for_drawing_and_keeps_its_spikes(records):
    between = START + 9 * DAY * MINUTE, START + 12 * DAY * MINUTE
    points = read(records, LENGTH).chart("cpu", between, 100).points
    assert (points[0].timestamp, points[-1].timestamp) == pytest.approx(between, abs=5 * MINUTE)
    assert len(points) < 400 and {SPIKE, DIP} <= {point.step for point in points}


def test_a_narrow_band_at_a_high_level_keeps_its_width():
    board = read([record(step=step, value=4e12) for step in range(1, 99)], max_bytes=8000)
    assert {point.upper - point.lower for point in board.chart("cpu").points[1:]} == {3}


def test_only_a_slow_series_keeps_more_than_two_weeks(records):
    assert read(records, LENGTH, max_bytes=SHARE).chart("cpu", EVER).points[0].step == 2 * DAY
    days = [record(step=n, value=n % 7, timestamp=n * DAY * MINUTE) for n in range(1, 2000)]
    assert read(days, max_bytes=SHARE).chart("cpu", EVER).points[0].step < 1050


@pytest.mark.parametrize("run", [1, 3, 20])
def test_records_delivered_again_are_read_backwards_as_they_were_forwards(run):
    incident = Incident(START + 3 * MINUTE, "high", 1.0)
    steps = [1, 2, 3, 4, 5, 3, 4, 5, 6, 7]
    twice = [
        record(step=n, value=n + at, incident=incident if 3 <= n < 6 else None, anomaly=n == 3)
        for at, n in enumerate(steps)
    ]
    forwards, backwards = read(twice), read(twice, run)
    assert backwards.chart("cpu") == forwards.chart("cpu")
    assert backwards.listing() == forwards.listing()


def test_a_series_of_the_past_neither_takes_nor_keeps_a_live_ones_place():
    board = read([record("live")], max_series=2)
    board.add_past(encode_forecast(record(name)) for name in ("gone", "also gone"))
    assert [each.name for each in board.listing().entries] == ["gone", "live"]
    board.add(record("new"))
    assert [each.name for each in board.listing().entries] == ["live", "new"]
