"""When a series' next value is due: a step later, but for closed days and the lengths of months."""

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.time.calendar import (
    DAY,
    HOUR,
    MONTH,
    WEEK,
    day_of,
    first_day,
    is_holiday,
    local_time,
    month_of,
    utc_time,
    weekday_of,
)

_MONTH_END = 31
_DOUBT = 3.0
"""Steps of 30 or 91 days can be whole months by chance, but not three times running."""
_LONGEST_CLOSURE = 14
"""In days."""


class Schedule:
    day_of_month: float
    """On which the values come, if they come whole months apart; else 0. 31 is the last."""
    doubt: float
    """How many more spacings must bear that out, since one did not."""
    skipped: float
    """A bit for each weekday that last passed without a value."""
    closed: float
    """Those that did so twice running."""
    open_on_holidays: float


@inner
def learn_schedule(
    schedule: Schedule, calendar: Floats, before: float, time: float, step: float
) -> None:
    """Learn from two successive timestamps."""
    if step > DAY:
        _learn_months(schedule, _dated(calendar, before), _dated(calendar, time), step)
        return
    schedule.day_of_month = 0.0
    skipped, closed = int(schedule.skipped), int(schedule.closed)
    local = local_time(calendar, time)[0]
    if DAY < time - before < WEEK:  # A longer gap is an outage.
        for day in range(day_of(local_time(calendar, before)[0]) + 1, day_of(local)):
            noon = utc_time(calendar, (day + 0.5) * DAY)
            kind = 1 << weekday_of(day * DAY)
            if is_holiday(calendar, noon) and not (skipped & kind):
                schedule.open_on_holidays = 0.0
            else:
                closed |= skipped & kind
                skipped |= kind
    kind = 1 << weekday_of(local)
    schedule.skipped, schedule.closed = skipped & ~kind, closed & ~kind
    if is_holiday(calendar, time):
        schedule.open_on_holidays = 1.0


@inner
def _learn_months(schedule: Schedule, before: float, local: float, step: float) -> None:
    months = max(round(step / MONTH), 1)
    dates = day_of(before), day_of(local)
    if abs(step - months * MONTH) < 3 * DAY:
        latest = max(_day_of_month(dates[0]), _day_of_month(dates[1]))
        for day in (int(schedule.day_of_month), _MONTH_END, latest):
            if day and _both_on(dates, day):
                schedule.doubt = max(schedule.doubt - 1, 0.0)
                schedule.day_of_month = 0 if schedule.doubt else day
                return
    schedule.day_of_month, schedule.doubt = 0.0, _DOUBT


@inner
def _both_on(dates: tuple[int, int], day: int) -> bool:
    return dates[0] == _date(month_of(dates[0]), day) and dates[1] == _date(month_of(dates[1]), day)


@inner
def _day_of_month(date: int) -> int:
    return date - first_day(month_of(date)) + 1


@inner
def _date(month: int, day: int) -> int:
    """That day of a month, or its last if it has fewer."""
    return min(first_day(month) + day, first_day(month + 1)) - 1


@inner
def _dated(calendar: Floats, time: float) -> float:
    """A time on the wall clock, unless it is a midnight in UTC: then it is most likely a date."""
    return time if time % DAY == 0 else local_time(calendar, time)[0]


@inner
def time_after(schedule: Schedule, calendar: Floats, time: float, step: float) -> float:
    """When the value after one at `time` is due."""
    due = _step_on(schedule, calendar, time, step)
    if schedule.closed and step <= DAY:
        for _ in range(_LONGEST_CLOSURE):
            if not _is_closed(schedule, calendar, due):
                break
            if step == DAY:
                due = _step_on(schedule, calendar, due, step)
            else:
                local = local_time(calendar, due)[0]
                midnight = utc_time(calendar, (day_of(local) + 1.0) * DAY)
                due += max(-((due - midnight) // step), 1.0) * step
    return due


@inner
def _step_on(schedule: Schedule, calendar: Floats, time: float, step: float) -> float:
    if step < DAY or (step % DAY and not schedule.day_of_month):
        return time + step
    local = _dated(calendar, time)
    if schedule.day_of_month:
        month = month_of(day_of(local)) + max(round(step / MONTH), 1)
        step = (_date(month, int(schedule.day_of_month)) - day_of(local)) * float(DAY)
    offset = local_time(calendar, time)[0] - time
    if local != time + offset:
        return time + step
    return max(utc_time(calendar, local + step), time + HOUR)  # Samoa once left a day out.


@inner
def _is_closed(schedule: Schedule, calendar: Floats, time: float) -> bool:
    """A series that rests at weekends is taken to rest on holidays, until it shows otherwise."""
    if int(schedule.closed) >> weekday_of(local_time(calendar, time)[0]) & 1:
        return True
    return not schedule.open_on_holidays and is_holiday(calendar, time)
