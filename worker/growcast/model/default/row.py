"""The layout of a series' row, which is also its snapshot: a `Head`, then a `Tail`."""

from typing import NamedTuple

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.cycles.clock import Clock
from growcast.model.default.cycles.seasons import Seasons
from growcast.model.default.detect.anomaly import Detector
from growcast.model.default.detect.habits import Habits
from growcast.model.default.forecast.ensemble import Members
from growcast.model.default.forecast.history import History
from growcast.model.default.forecast.interval import Interval
from growcast.model.lanes import LANES, prefetch
from growcast.model.structs import struct_type


class Head:
    """The part whose size no setting changes. It starts with the fields of `Summary`."""

    step: float
    value: float
    expected: float
    lower: float
    upper: float
    forecast: float
    anomaly_score: float
    anomalies_total: float
    loss_total: float
    error_total: float
    last_value_error_total: float
    clipped_total: float
    regret: float
    regret_bound: float
    expert_count: float

    forecast_lower: float
    forecast_upper: float
    trainee: float
    """The lane of the fit that has learned since the last birth, and will be born next."""
    clock: Clock
    # From here on the fields are learned from the values, and cleared at a fresh start.
    usual_spread: float
    history: History
    interval: Interval
    detector: Detector
    habits: Habits
    seasons: Seasons


HEAD = struct_type(Head)
HEAD_WIDTH = HEAD.itemsize // 8
_LEARNED_START = dict(HEAD.fields or {})["usual_spread"][1] // 8
_HABITS_START = dict(HEAD.fields or {})["habits"][1] // 8
MEMBER_COLUMNS = len(Members._fields)


class Tail(NamedTuple):
    learned: Floats
    """The end of the head, from `usual_spread` on."""
    members: Members
    lags: Floats
    """The last `order` values, newest first."""
    fits: Floats


@inner
def head_of(row: Floats) -> Head:
    head: Head = row[:HEAD_WIDTH].view(HEAD)[0]
    return head


@inner
def tail_of(row: Floats, experts: int, order: int) -> Tail:
    rest = row[HEAD_WIDTH:]
    members = Members(
        rest[:experts],
        rest[experts : 2 * experts],
        rest[2 * experts : 3 * experts],
        rest[3 * experts : 4 * experts],
        rest[4 * experts : 5 * experts],
        rest[5 * experts : 6 * experts],
    )
    rest = rest[MEMBER_COLUMNS * experts :]
    return Tail(row[_LEARNED_START:HEAD_WIDTH], members, rest[:order], rest[order:])


@inner
def fetch(row: Floats, part: int) -> None:
    """Start to bring one of a row's five parts into the cache. All at once would stall the CPU.

    Part 0 is the head, up to the long rings of which a step reads little. The rest are the tail.
    """
    start, end = 0, _HABITS_START
    if part:
        quarter = (len(row) - HEAD_WIDTH) // 4
        start, end = HEAD_WIDTH + (part - 1) * quarter, HEAD_WIDTH + part * quarter
    for cell in range(start, end, LANES):
        prefetch(row, cell)


class Options(NamedTuple):
    """A bank's settings, as the kernel takes them."""

    order: int
    epoch: int
    max_experts: int
    alpha: float
    eta: float
    coverage: float
    normal_reach: float
    """Half the interval of normal errors, over their mean size."""
    sensitivity: float


class Scratch(NamedTuple):
    """Room to work in, shared by all series. Nothing in it outlives an observation."""

    features: Floats
    lanes: Floats
    coefficients: Floats
    work: Floats
    """With the three above, for `least_squares`."""
    blend: Floats
    path: Floats
    echo: Floats
    """For `horizon`: the blended coefficients, and the lags of the forecast and of a shock."""
