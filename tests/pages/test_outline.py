import math

from growcast.pages.outline import Outline
from tests.pages.records import record


def outline(records, max_bytes):
    kept = Outline(next(records), max_bytes)
    for each in records:
        kept.add(each, max_bytes)
    return kept.chart().points


def test_a_short_series_is_kept_whole():
    points = outline((record(step=step) for step in range(1, 501)), 1 << 20)
    assert [point.step for point in points] == list(range(1, 501))


def test_a_long_series_keeps_its_ends_extremes_and_anomalies():
    extremes, flagged = {777: 50.0, 778: -50.0, 9001: 20.0}, {1234, 1235, 15_000}
    records = (
        record(step=step, value=extremes.get(step, math.sin(step)), anomaly=step in flagged)
        for step in range(1, 20_001)
    )
    steps = [point.step for point in outline(records, 20_000)]
    assert len(steps) < 200
    assert steps == sorted(set(steps))
    assert {1, 20_000, 1233, *extremes, *flagged} <= set(steps)


def test_of_too_many_anomalies_the_strongest_are_kept():
    records = (
        record(step=step, anomaly=True, anomaly_score=9.0 if step == 333 else 1.0)
        for step in range(1, 5000)
    )
    steps = [point.step for point in outline(records, 20_000)]
    assert len(steps) < 200
    assert 333 in steps
