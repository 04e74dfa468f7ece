"""A weekend must not make Monday look odd, so some of what it teaches is taken back at its end."""

from growcast.model.compiled import inner
from growcast.model.default.detect.baseline import Baseline, forget_day, is_weekend
from growcast.model.default.detect.change import Change
from growcast.model.default.detect.signs import Signs
from growcast.model.default.time.calendar import DAY
from growcast.model.default.time.clock import Clock


class Weekend:
    on: float
    """1 while it lasts."""
    drift: float
    """How far the level has moved at hours that the week's profile had not seen. That is part of
    the week's shape, and so the profile is taught it."""
    sag: float
    """How far the mean has fallen. Above that mean, an ordinary Monday would be a new height."""


@inner
def note_moves(weekend: Weekend, baseline: Baseline, of_level: float, of_mean: float) -> None:
    if weekend.on:
        weekend.drift += 0.0 if baseline.week_known else of_level
        weekend.sag -= of_mean


@inner
def follow_weekend(weekend: Weekend, baseline: Baseline, signs: Signs, clock: Clock) -> None:
    if weekend.on and not is_weekend(clock):
        if weekend.drift:
            baseline.frame.level, baseline.recent = baseline.frame.level - weekend.drift, 0.0
        signs.mean += max(weekend.sag, 0.0)
        weekend.drift = weekend.sag = 0.0
        if clock.age < 3 * DAY:  # The day's profile has seen no whole working day.
            forget_day(baseline, clock)
    weekend.on = is_weekend(clock)


@inner
def hand_to_change(weekend: Weekend, change: Change, first: bool) -> None:
    """A change has been accepted. If it is the first, Monday may return to what came before it."""
    if first:
        change.before.level -= weekend.drift
        change.mean_before += max(weekend.sag, 0.0)
    weekend.drift = weekend.sag = 0.0
