"""What holds of the flags for any series, by the detector's construction."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.accuracy.kinds import KINDS, trials
from growcast.model.default.time.calendar import DAY, HOUR, MINUTE, WEEK
from tests.model.batches import noise
from tests.model.default.series import START, flagged, run

metrics = st.builds(
    lambda kind, seed: list(trials(kind, 2, seed))[1][0], st.sampled_from(KINDS), st.integers(0, 99)
)
few = settings(max_examples=25)


@few
@given(metrics, st.floats(-9, 9))
def test_the_flags_do_not_depend_on_the_units(series, exponent):
    scaled = series.values * 10**exponent
    assert flagged(scaled, series.times) == flagged(series.values, series.times)


@few
@given(metrics, st.integers(1, 6))
def test_the_flags_do_not_depend_on_the_weekday_of_the_start(series, days):
    usual, moved = (run(series.values, series.times + by * DAY) for by in (0, days))
    np.testing.assert_array_equal(moved.anomaly_score, usual.anomaly_score)
    np.testing.assert_array_equal(moved.incident_kind, usual.incident_kind)


@few
@given(
    st.sets(st.integers(0, 6), min_size=1, max_size=3),
    st.integers(28, 34),
    st.integers(0, 23),
    st.integers(0, 99),
)
def test_any_days_off_are_expected_and_the_wrong_kind_of_day_is_not(days_off, odd_day, hour, seed):
    since = np.arange(0, 5 * WEEK + DAY, 5 * MINUTE) + hour * HOUR
    day, by_day = since // DAY, (since - 9 * HOUR) % DAY < 5 * HOUR
    working = ~np.isin(day % 7, list(days_off)) ^ (day == odd_day)
    values = (10 + 20 * (working & by_day)) * (1 + noise(len(since), seed) / 50)
    # Noise alone just passes a limit about twice a year. The wrong day passes it many times over.
    rows = flagged(values, START + since, sensitivity=0.5)
    late = [since[row] for row in rows if day[row] >= 22]
    assert len(late) == 1
    assert 9 * HOUR <= late[0] - odd_day * DAY < 11 * HOUR


@settings(max_examples=40)
@given(
    cycle=st.sampled_from([DAY, WEEK]),
    step=st.sampled_from([MINUTE, 5 * MINUTE]),
    phase=st.floats(0, 0.999),
    minutes=st.integers(5, 150),
    lateness=st.sampled_from([0, 30 * MINUTE]),
    size=st.sampled_from([-40, 40, 1000]),
    seed=st.integers(0, 99),
)
def test_what_repeats_with_the_clock_is_expected_and_is_missed_when_absent(
    cycle, step, phase, minutes, lateness, size, seed
):
    since, random = np.arange(0, 6 * WEEK, step), np.random.default_rng(seed)
    *due, missed = np.arange(phase * cycle, 5 * WEEK + phase * cycle - 1, cycle)
    values = 100 + noise(len(since), seed)
    for start in due + random.uniform(0, lateness, len(due)):
        values[(start <= since) & (since < start + minutes * MINUTE)] += size
    late = np.array(flagged(values, START + since)) * step
    late = late[(late > 3 * cycle + DAY + due[0]) & (late < missed + 6 * HOUR)]
    # Noise alone is flagged now and then, at any time. So may a late job be, after punctual runs.
    runs, into = np.divmod(late[late < missed] - due[0], cycle)
    assert len(set(runs[into < minutes * MINUTE + HOUR])) <= (len(due) // 5 if lateness else 0)
    assert np.any(late >= missed)
