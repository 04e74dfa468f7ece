"""Every number of the detector, with its reason. Durations are in milliseconds.

A *rate* is the part of its distance from a new value by which a running mean moves at each step.
docs/detection.md says on which series the numbers that are matters of degree were chosen.
"""

import math
from typing import NamedTuple

from growcast.model.default.time.calendar import DAY, HOUR, WEEK

# What is normal

WEEKS = 3
"""So many are kept, which is the fewest in which one odd week is outvoted."""
DAYS = WEEK // DAY
RECURRENCES = 3
"""What comes so often is a pattern. Two days off, or two incidents, are not."""
HABIT = 1.7
"""What recurs may be so many times as large next time, as a job's size varies."""
STANDS_OUT = 2.5
"""What recurs belongs to its hour if it is so many median peaks, which noise seldom is thrice."""
CHANCE = 20.0
"""Where the weeks say little, sizes count by this power of their ratio, so they must agree to a
few percent. A scheduler's do, and those of a team that deploys each Tuesday do not."""
DAY_KNOTS = 288
"""Five minutes apart, which is as punctual as a scheduler is."""
DAY_RATE = 0.25
"""For a day. Faster would copy one day's noise into the profile."""
EDGE = 0.125
"""The part of a sharp edge by which its hour's mean may be off: a knot and a half of twelve."""
LEVEL_MEMORY = 2 * DAY
"""Growth is followed, but a leak outruns it."""
LEVEL_RATE = 0.05
"""In a slow series the level still remembers twenty steps."""
UNSEEN_DAY = 2.0
"""A weekday yet to come may differ by so many times the swing so far, as Monday from Sunday."""
NOISE_KNOTS = 48
"""Each half hour has enough errors to show their size."""
NOISE_RATE = 0.1
"""For a day, so that the profile of the noise remembers over a week."""
NOISE_CAP = 10.0
"""An error counts as at most so many usual ones, so that junk does not blow up their mean."""
SLOWEST_RATE = 0.01
"""In a slow series the noise and the mean height still remember a hundred steps."""
FEW_EVENTS = 2.5
"""A count that is usually 0 may count one or two."""
NEW_SERIES = 100.0
"""After a change by this factor, what was learned of the series' shape or noise is of no use."""
PRECISION, RESOLUTION = 1e-12, 1e-4
"""These parts of a value, and of a stored shape, may be rounding."""

# The statistics

RUN = 3
"""So many values in a row are no chance."""
WINDOW = 15
"""The median of so many values ignores a few spikes, and shows a shift at the eighth."""
SLOW_RATE = 0.015
"""The recent offset remembers some windows, so that a shift stands out; the variance half that."""
DRIFT_RATE = 0.08
"""The running mean of departures has a fifth of their noise."""
MOTION_RATE = 0.15
"""A stuck value shows after about a window."""
STRAIGHT = 0.01
"""Changes that agree to this part are a line drawn over a gap, and say nothing of motion."""
EXPLAINED = 6.0
"""An error of so many times the value's distance from normal is the forecast's fault."""
QUIET_HOURS = 4
"""A job is absent after so many: its two likely hours, and one on each side."""

# Their limits

BLOCKS, BLOCK_HOURS = 64, 8
"""Three weeks of peaks. An incident spoils few blocks, and most have a busy hour."""
YOUNG_BLOCKS = 24
"""A young series has up to so many shorter blocks, which is enough to rank them."""
LOW_RANK = 0.875
"""The part of the blocks that pass a quiet one. The very lowest may be an outage or a gap."""
CAP = 1.6
"""Over the high peak. In normal noise it puts the limit on errors near 6 deviations."""
SIZES = 7.0
"""The limit on errors is at least so many times their mean size: 5.6 deviations of normal noise."""
NOON, NIGHT = 0.75, 2.0
"""The limit on errors keeps between these multiples of the one for its time of day. A quiet time
gets more room, as its noise is less sure."""
NEAR = 0.75
"""A value within this part of the limits is back to normal, so that an incident does not flap."""
YOUTH = 5.0
"""A series' limits are 3.5 times as wide at first, and twice as wide after three hours."""
WARM_UP = 100
"""Steps up to this one score 0, as the forecasts are still settling."""
MAX_SCORE = 1e6
"""The score of any change in a constant series."""


class Rule(NamedTuple):
    """What the rule for limits takes of a statistic."""

    margin: float
    """Over the top peak."""
    rank: float
    """The part of the blocks that may be in trouble, where that is more than `RECURRENCES`."""
    tail: float
    """The most that the high peak counts as, over a quiet one."""
    floor: float
    """The least limit: in mean errors, or for the last two statistics, as a logarithm."""


_MARGIN, _NARROW_MARGIN = 1.75, 1.25
"""Over a top peak that is chance, and over one that a series' range or a logarithm bounds."""
_SUDDEN, _LASTING = (0.43, math.inf), (0.0, 4.0)
"""A spike a day is still trouble, unless most blocks have none of any size. What lasts is rarer."""
RULES = (
    Rule(_MARGIN, *_SUDDEN, SIZES),  # A rise
    Rule(_MARGIN, *_SUDDEN, SIZES),  # A fall
    Rule(_MARGIN, *_SUDDEN, SIZES),  # Either, over the noise of its time of day
    Rule(_MARGIN, *_LASTING, 3.5),  # A departure: two values running, each 3 deviations off
    Rule(_MARGIN, *_LASTING, 1.5),  # A shift: 4 deviations of the window's median
    Rule(_MARGIN, *_LASTING, 1.0),  # A drift: 4 deviations of the running mean
    Rule(_NARROW_MARGIN, *_LASTING, SIZES),  # A record
    Rule(_MARGIN, *_LASTING, 2.0),  # Variance: twice the usual errors
    Rule(_NARROW_MARGIN, *_LASTING, 2.0),  # Stillness: a seventh of the usual changes
    Rule(_NARROW_MARGIN, *_LASTING, 2.0),  # Absence: a seventh of the change that was due
)

# An incident's life

CALM_STEPS = 10
"""So many normal values are a recovery, or in a slow series an hour's, but at least two."""
ESCALATION = 2.0
"""A deviation of so many times the worst so far is news again."""
ACCEPT_AFTER, ACCEPT_STEPS = 6 * HOUR, 12
"""The default `accept_after`: time to mend an outage, and enough values to learn a level."""
