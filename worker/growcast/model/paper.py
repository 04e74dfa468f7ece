"""The paper's forecaster: an AR(p) expert is born every τ steps, and none retires.

Expert e is born after step eτ. It is fitted by least squares, with an intercept, on the targets
from step (e - 1)τ + 1 on, so its fit starts an epoch before its birth.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from growcast.model import least_squares
from growcast.model.arrays import Floats, Ints
from growcast.model.compiled import compiled
from growcast.model.config import ModelConfig
from growcast.model.lanes import LANES
from growcast.model.mixture import mix, play_round
from growcast.model.plain import CLIPPED, HEAD_WIDTH, STEP, PlainBank
from growcast.model.regret import regret_bound, switch_price
from growcast.model.results import Results

_LARGEST = 1e150
"""Larger values are learned as this, so that their squares stay finite."""


class _Options(NamedTuple):
    order: int
    epoch: int
    room: int
    """The length of an array with a number for each expert, the next to be born included."""
    alpha: float
    eta: float
    loss_scale: float


class _State(NamedTuple):
    """Views of a row past its head."""

    weights: Floats
    forecasts: Floats
    regrets: Floats
    switches: Floats
    ridges: Floats
    seen: Floats
    """The mean, the least and the greatest value so far."""
    regressors: Floats
    """1, then the last p values, newest first."""
    fits: Floats


class PaperBank(PlainBank):
    def __init__(self, config: ModelConfig) -> None:
        features, room = config.order + 1, least_squares.padded(config.max_experts + 1)
        super().__init__(
            config,
            **dict.fromkeys(("weights", "forecasts", "regrets", "switches", "ridges"), room),
            seen=3,
            regressors=features,
            fits=least_squares.fits_size(features, room),
        )
        self._options = _Options(
            config.order, config.epoch, room, config.alpha, config.eta, config.loss_scale
        )
        self._scratch = np.zeros(features * room), np.zeros(least_squares.work_size(features))

    def weights(self, slot: int) -> dict[str, float]:
        with self._resizing:
            row = self._rows[slot, : HEAD_WIDTH + self._options.room].copy()
        count = 1 + int(row[STEP]) // self.config.epoch if row[STEP] else 0
        return dict(zip(_names(count, self.config.epoch), row[HEAD_WIDTH:].tolist(), strict=False))

    def expert_forecasts(self, slot: int) -> Floats:
        """Each expert's own forecast of the next value, oldest first."""
        count = 1 + int(self._rows[slot, STEP]) // self.config.epoch
        return _state_of(self._rows[slot, HEAD_WIDTH:], self._options).forecasts[:count].copy()

    def _run_ensembles(
        self, slots: Ints, values: Floats, results: Results
    ) -> list[tuple[str, ...]]:
        _advance(self._rows, slots, values, self._options[:], *self._scratch, results[:])
        return [_names(count, self.config.epoch) for count in results.expert_count.tolist()]


@functools.lru_cache(maxsize=256)
def _names(count: int, epoch: int) -> tuple[str, ...]:
    return tuple(f"ar@{expert * epoch}" for expert in range(count))


@compiled
def squared_loss(forecast: float, value: float, scale: float) -> float:
    """min(1, ((f - y) / scale)²). Where it is cut to 1 it is not convex, as Theorem 2 needs."""
    return min(((forecast - value) / scale) ** 2, 1.0)


@compiled
def _advance(
    rows: Floats,
    slots: Ints,
    values: Floats,
    settings: Any,
    coefficients: Floats,
    work: Floats,
    fields: Any,
) -> None:
    options, results = _Options(*settings), Results(*fields)
    alpha, eta = options.alpha, options.eta
    for at in range(len(slots)):
        row, value = rows[slots[at]], values[at]
        state = _state_of(row[HEAD_WIDTH:], options)
        row[STEP] += 1
        step = results.step[at] = int(row[STEP])
        before, after = 1 + (step - 1) // options.epoch, 1 + step // options.epoch

        weights, losses, loss = state.weights[:before], results.expert_losses[at][:before], 0.0
        if step == 1:  # Nothing was forecast, so nothing is lost.
            weights[0] = state.regressors[0] = 1.0
        else:
            for e in range(before):
                losses[e] = squared_loss(state.forecasts[e], value, options.loss_scale)
            loss = squared_loss(mix(weights, state.forecasts), value, options.loss_scale)
            row[CLIPPED] += losses.max() >= 1
        results.loss[at] = loss if step > 1 else math.nan

        state.regrets[before:after] = -math.inf
        paths = state.regrets, state.switches, switch_price(float(before), alpha, eta)
        regret, switches = play_round(state.weights[:after], losses, alpha, eta, paths, loss)
        results.regret[at] = regret
        results.regret_bound[at] = regret_bound(
            float(step), switches, float(after), 1.0, alpha, eta
        )
        results.expert_count[at] = after
        for e in range(after):
            results.weights[at, e] = state.weights[e]

        _learn(state, step, before + 1, min(max(value, -_LARGEST), _LARGEST), work)
        least_squares.solve(state.fits, options.order + 1, after, coefficients)
        _forecast(state, step, options.epoch, coefficients, results.forecast_value[at])


@compiled
def _state_of(row: Floats, options: _Options) -> _State:
    room = options.room
    rest = row[5 * room :]
    return _State(
        row[:room],
        row[room : 2 * room],
        row[2 * room : 3 * room],
        row[3 * room : 4 * room],
        row[4 * room : 5 * room],
        rest[:3],
        rest[3 : options.order + 4],
        rest[options.order + 4 :],
    )


@compiled
def _learn(state: _State, step: int, fitted: int, value: float, work: Floats) -> None:
    """Add a value to the first `fitted` fits, once p values have come before it."""
    seen, lags = state.seen, state.regressors[1:]
    if step > len(lags):
        row_weights = np.zeros(len(state.ridges))
        _raise_ridges(state, fitted, value, row_weights, work)
        row_weights[:fitted] = 1.0
        least_squares.learn(state.fits, fitted, state.regressors, value, row_weights, work, 0)
    for i in range(len(lags) - 1, 0, -1):
        lags[i] = lags[i - 1]
    lags[:1] = value
    seen[0] += (value - seen[0]) / step
    seen[1] = min(seen[1], value) if step > 1 else value
    seen[2] = max(seen[2], value) if step > 1 else value


@compiled
def _raise_ridges(state: _State, fitted: int, value: float, raises: Floats, work: Floats) -> None:
    """Keep each fit's ridge near 1e-12 of the largest variation among its rows.

    That is too little to move a fit that the data determine. Where they do not (a constant, a
    ramp, a pure cycle), it keeps rounding errors from passing for information.
    """
    variation = 0.0
    for lag in state.regressors[1:]:
        variation = max(variation, abs(lag - value))
    wanted = 1e-12 * variation**2 + (1e-12 * value) ** 2
    for e in range(fitted):
        if state.ridges[e] < wanted / 4:
            raises[e], state.ridges[e] = wanted - state.ridges[e], wanted
    if raises.max() > 0:
        for i in range(1, len(state.regressors)):
            unit_row = np.zeros(len(state.regressors))
            unit_row[i] = 1.0
            least_squares.learn(state.fits, fitted, unit_row, 0.0, raises, work, 0)


@compiled
def _forecast(state: _State, step: int, epoch: int, coefficients: Floats, path: Floats) -> None:
    """Run each expert forward on its own forecasts, and mix them into `path`."""
    features, horizon = len(state.regressors), len(path)
    mean, low, high = state.seen[0], state.seen[1], state.seen[2]
    future = np.empty(horizon + features - 1)  # Newest first, with the known lags at the end.
    for i in range(1, features):
        future[horizon + i - 1] = state.regressors[i]
    path[:] = 0.0
    for e in range(1 + step // epoch):
        targets = step - max((e - 1) * epoch, features - 1)
        own = coefficients[e // LANES * features * LANES + e % LANES :]
        for ahead in range(horizon):
            now, forecast = horizon - 1 - ahead, own[0]
            for i in range(1, features):
                forecast += own[i * LANES] * future[now + i]
            if targets <= features or not abs(forecast) <= 2 * _LARGEST:
                forecast = mean
            if ahead > 0:  # An unstable fit would explode; twice the average trend is let through.
                margin = (high - low) * max(1.0, 2 * (ahead + 1) / step)
                forecast = min(max(forecast, low - margin), high + margin)
            future[now] = forecast
            path[ahead] += state.weights[e] * forecast
        state.forecasts[e] = future[horizon - 1]
