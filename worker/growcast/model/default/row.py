"""The layout of a series' state: a small `Head`, and a `Body` once its value has changed.

Most of an exporter's series never change, and they cost only the head. Fields are stored under the
names that they have here, so one that is renamed goes in the table in `migration.py`.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from growcast.model import least_squares
from growcast.model.arrays import Floats, Shorts
from growcast.model.compiled import inner
from growcast.model.default.detect.detector import Detector
from growcast.model.default.disturbance import Disturbance
from growcast.model.default.forecast.edges import Edges
from growcast.model.default.forecast.ensemble import Members
from growcast.model.default.forecast.experts import STANDING_COUNT
from growcast.model.default.forecast.history import History
from growcast.model.default.forecast.interval import Interval
from growcast.model.default.forecast.regressions import EXTRA_FEATURES, Fitting
from growcast.model.default.forecast.seasons import Seasons
from growcast.model.default.forecast.shift import Shift
from growcast.model.default.time.clock import Clock
from growcast.model.lanes import LANES, prefetch
from growcast.model.layout import floats
from growcast.model.lifecycle import Incident
from growcast.model.structs import offset_of, struct_type


class Head:
    """What every series has. It starts with the fields of `Summary` and its incident."""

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
    incident: Incident

    forecast_lower: float
    forecast_upper: float
    candidate: float
    """The lane of the fit that has learned since the last birth, and will be born next. It is 0
    while the series has never changed."""
    clock: Clock


class Body:
    """What is learned from the values, and cleared at a fresh start. A `Tail` follows it."""

    usual_spread: float
    history: History
    shift: Shift
    edges: Edges
    interval: Interval
    disturbance: Disturbance
    seasons: Seasons
    detector: Detector


HEAD, BODY = struct_type(Head), struct_type(Body)
HEAD_WIDTH, BODY_WIDTH = HEAD.itemsize // 8, BODY.itemsize // 8
_in_normal = functools.partial(offset_of, BODY, "detector", "normal")
_BUSY = (
    (0, offset_of(BODY, "seasons", "search", "means")),
    (offset_of(BODY, "detector"), offset_of(BODY, "detector", "limits", "peaks")),
    (_in_normal(), _in_normal("noise", "factors")),
    (_in_normal("baseline"), _in_normal("baseline", "hours", "scales")),
)
"""The bytes of a body that every step reads. Of the long arrays between them it reads little."""
MEMBER_COLUMNS = len(Members._fields)


class Tail(NamedTuple):
    """The part whose size follows the settings."""

    learned: Floats
    """The body, as plain numbers."""
    members: Members
    lags: Floats
    """The last `order` values, newest first."""
    fits: Shorts


class Options(NamedTuple):
    """A bank's settings, as the kernel takes them."""

    order: int
    epoch: int
    max_experts: int
    alpha: float
    eta: float
    coverage: float
    normal_quantile: float
    calendar: Floats


class Scratch(NamedTuple):
    """Room to work in, shared by all series. Nothing in it outlives an observation."""

    fitting: Fitting
    search: Floats
    blend: Floats
    path: Floats
    echo: Floats
    """For `horizon`: the blended coefficients, and the lags of the forecast and of a shock."""


def tail_type(options: Options) -> np.dtype[Any]:
    """The fields that `tail_of` finds."""
    doubles = floats(
        **{f"members.{name}": STANDING_COUNT + options.max_experts for name in Members._fields},
        lags=options.order,
    )
    fits = least_squares.fits_size(options.order + EXTRA_FEATURES, options.max_experts + 1)
    return np.dtype([*doubles.descr, ("fits", np.int16, (fits,))])


@inner
def head_of(row: Floats) -> Head:
    head: Head = row.view(HEAD)[0]
    return head


@inner
def body_of(row: Floats) -> Body:
    body: Body = row[:BODY_WIDTH].view(BODY)[0]
    return body


@inner
def tail_of(row: Floats, options: Options) -> Tail:
    rest, experts = row[BODY_WIDTH:], STANDING_COUNT + options.max_experts
    members = Members(
        rest[:experts],
        rest[experts : 2 * experts],
        rest[2 * experts : 3 * experts],
        rest[3 * experts : 4 * experts],
        rest[4 * experts : 5 * experts],
        rest[5 * experts : 6 * experts],
    )
    rest = rest[MEMBER_COLUMNS * experts :]
    fits = rest[options.order :].view(np.int16)
    return Tail(row[:BODY_WIDTH], members, rest[: options.order], fits)


@inner
def fetch_head(row: Floats) -> None:
    for cell in range(0, HEAD_WIDTH, LANES):
        prefetch(row, cell)


@inner
def fetch_body(row: Floats) -> None:
    for start, end in _BUSY:
        for cell in range(start // 8, end // 8 + LANES - 1, LANES):
            prefetch(row, cell)


@inner
def fetch_tail(row: Floats, part: int) -> None:
    """Start to bring a quarter of a tail into the cache. All at once would stall the CPU."""
    quarter = (len(row) - BODY_WIDTH) // 4
    for cell in range(BODY_WIDTH + part * quarter, BODY_WIDTH + (part + 1) * quarter, LANES):
        prefetch(row, cell)
