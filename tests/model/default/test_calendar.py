"""Local time and holidays, and the times at which forecasts fall."""

import numba
import numpy as np
import pandas as pd
import pytest

from growcast import Forecaster
from growcast.errors import GrowcastError
from growcast.model.default.time.calendar import DAY, calendar_of, is_holiday, local_time
from tests.model.batches import noise
from tests.model.default.series import milliseconds, run


@numba.njit
def read(calendar, times):
    return [(*local_time(calendar, time), is_holiday(calendar, time)) for time in times]


@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "America/Santiago", "Australia/Lord_Howe", "Asia/Kathmandu", "-03:30"]
)
def test_local_time_is_that_of_the_wall_clock(zone):
    times = pd.date_range("2024-01-01", "2026-01-01", freq="30min", tz="UTC")
    local = [row[0] for row in read(calendar_of(zone, None), milliseconds(times) * 1.0)]
    assert local == milliseconds(times.tz_convert(zone).tz_localize(None)).tolist()


@pytest.mark.parametrize(
    ("zone", "code", "day", "days_to_rest"),
    [
        ("Europe/Berlin", "DE", "2025-10-03", 2),
        ("Europe/Berlin", "de-by", "2025-01-06", 6),
        ("America/Los_Angeles", "US-CA", "2025-03-31", 6),
        ("Asia/Jerusalem", "IL", "2025-10-02", 2),
    ],
)
def test_a_holiday_lasts_its_local_day_and_counts_as_the_weekend(zone, code, day, days_to_rest):
    midnight = milliseconds([pd.Timestamp(day, tz=zone)])[0]
    rows = read(calendar_of(zone, code), midnight + np.array([-1.0, 0, DAY - 1, DAY]))
    assert [holiday for *_, holiday in rows] == [False, True, True, False]
    assert [(weekly - local) / DAY for local, weekly, _ in rows[:2]] == [0, days_to_rest]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"timezone": "Mars/Olympus"}, "such as Europe/Berlin"),
        ({"holidays": "Germany"}, "such as DE"),
        ({"holidays": "DE-XX"}, "regions of DE are: .*BY"),
    ],
)
def test_an_unknown_place_is_refused(setting, message):
    with pytest.raises(GrowcastError, match=message):
        Forecaster(**setting)


def dates(freq, count=80, zone="UTC", start="2021-01-04"):
    return pd.date_range(start, periods=count, freq=freq, tz=zone)


HOURS = dates("h", 1200, "Europe/Berlin", "2025-03-03")
CLOSED = ["2025-04-18", "2025-04-21", "2025-05-01", "2025-05-29", "2025-06-09"]
SCHEDULES = {
    "business days": (dates("B"), {}),
    "Sunday to Thursday": (dates(pd.offsets.CDay(weekmask="Sun Mon Tue Wed Thu")), {}),
    "business days but holidays": (
        dates(pd.offsets.CDay(holidays=CLOSED), start="2025-03-03"),
        {"holidays": "DE"},
    ),
    "every day, holidays too": (dates("D", start="2025-03-03"), {"holidays": "DE"}),
    "the hours of weekdays": (HOURS[HOURS.day_of_week < 5], {"timezone": "Europe/Berlin"}),
    "local midnights": (dates("D", 120, "Europe/London"), {"timezone": "Europe/London"}),
    "dates in a zone": (dates("D", 120), {"timezone": "Europe/Berlin"}),
    "month starts": (dates("MS", start="1965-01-01"), {}),
    "local month starts": (dates("MS", zone="Asia/Tokyo"), {"timezone": "Asia/Tokyo"}),
    "month ends": (dates("ME"), {}),
    "the 15th": (dates("MS") + pd.Timedelta(days=14), {}),
    "quarters": (dates("QS"), {}),
    "years": (dates("YS", start="1950-01-01"), {}),
    "four weeks": (dates("28D"), {}),
    "thirty days": (dates("30D"), {}),
}


@pytest.mark.parametrize("name", SCHEDULES)
def test_forecasts_fall_when_the_values_will_come(name):
    times, settings = SCHEDULES[name]
    times = milliseconds(times)
    due = run(noise(len(times)), times, horizon=7, **settings).forecast_time
    later = np.lib.stride_tricks.sliding_window_view(times[1:], 7)
    np.testing.assert_array_equal(due[len(times) // 3 : -7], later[len(times) // 3 :])


def test_a_lost_weekend_is_no_schedule():
    times = np.delete(milliseconds(dates("D")), [40, 41])
    assert (run(noise(78), times).forecast_time[1:, 0] - times[1:] == DAY).all()
