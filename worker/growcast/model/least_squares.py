"""Recursive least squares for many experts that see the same rows, by Gentleman's rotations.

An expert keeps X'X = R'DR, with R unit upper triangular, and the rotated targets as R's last
column. Unlike an inverse covariance this cannot lose definiteness, and it needs no ridge to start:
all zeros is a fit that has seen nothing.

`fits` is flat. It holds the experts in blocks of `LANES`; a block holds the triangle row by row,
with D on the diagonal; and each cell holds the block's experts side by side. An array with one
number for each expert must have room for `padded(experts)`. `work` is scratch space of
`work_size(features)`. Either all are float64, or `fits` holds short floats and all else but a row
is float32.
"""

import numpy as np

from growcast.model.arrays import Floats, Reals, Shorts
from growcast.model.compiled import compiled
from growcast.model.lanes import LANES, load, spread, store, store_dithered, where_positive
from growcast.model.short_floats import DOUBLING

Fits = Floats | Shorts


def padded(experts: int) -> int:
    """The number of experts, rounded up to whole blocks."""
    return -(-experts // LANES) * LANES


def fits_size(features: int, experts: int) -> int:
    return features * (features + 3) // 2 * padded(experts)


def work_size(features: int) -> int:
    return (features + 1) * LANES


@compiled
def _block_start(features: int, expert: int) -> int:
    return features * (features + 3) // 2 * LANES * (expert // LANES)


@compiled
def restart(fits: Fits, features: int, expert: int, ridge: float) -> None:
    """Make one expert forget everything.

    `ridge` penalises the squares of its coefficients, and is given as `fits` holds a number.
    """
    cell = _block_start(features, expert) + expert % LANES
    for i in range(features):
        for k in range(i, features + 1):
            fits[cell] = ridge if k == i else 0
            cell += LANES


@compiled
def fade(fits: Shorts, features: int, experts: int, ridge: int) -> None:
    """Halve the weight of all rows so far, though never to less than the ridge."""
    for expert in range(experts):
        cell = _block_start(features, expert) + expert % LANES
        for i in range(features):
            fits[cell] = max(fits[cell] - DOUBLING, ridge)
            cell += (features + 1 - i) * LANES


def widen(fits: Floats, features: int, more: int, ridge: float) -> Floats:
    """The same fits with more features at the end, which were 0 in all rows so far."""
    blocks = fits.reshape(-1, features * (features + 3) // 2, LANES)
    wider = features + more
    square = np.zeros((len(blocks), wider, wider + 1, LANES))
    square[:, range(wider), range(wider)] = ridge
    rows, columns = np.triu_indices(features, m=features + 1)
    square[:, rows, np.where(columns < features, columns, wider)] = blocks
    rows, columns = np.triu_indices(wider, m=wider + 1)
    return square[:, rows, columns].ravel()


def scale_weights(fits: Floats, features: int, factor: float) -> Floats:
    """The same fits, had the ridge and every row's weight been multiplied by a factor."""
    rows, columns = np.triu_indices(features, m=features + 1)
    factors = np.where(rows == columns, factor, 1.0)
    return (fits.reshape(-1, len(factors), LANES) * factors[:, np.newaxis]).ravel()


@compiled
def learn(
    fits: Fits, experts: int, row: Floats, target: float, weights: Reals, work: Reals, dither: int
) -> None:
    """Add one row to the first `experts` fits, each with its own weight. A weight of 0 skips it."""
    features = len(row)
    cell = 0
    for first in range(0, experts, LANES):
        for i in range(features):
            store(work, i * LANES, spread(work, row[i]))
        store(work, features * LANES, spread(work, target))
        weight = load(weights, first)
        for i in range(features):
            pivot = load(work, i * LANES)
            before = load(fits, cell)
            after = before + weight * pivot * pivot
            keep = where_positive(after, before / after, spread(work, 1.0))
            gain = where_positive(after, weight * pivot / after, spread(work, 0.0))
            weight = weight * keep
            store_dithered(fits, cell, after, dither)
            cell += LANES
            for k in range(i + 1, features + 1):
                entry, rest = load(fits, cell), load(work, k * LANES)
                store(work, k * LANES, rest - pivot * entry)
                store_dithered(fits, cell, keep * entry + gain * rest, dither)
                cell += LANES


@compiled
def solve(fits: Fits, features: int, experts: int, coefficients: Reals) -> None:
    """Back-substitute. `coefficients` has room for `features * padded(experts)`."""
    for first in range(0, experts, LANES):
        cell = _block_start(features, first + LANES)
        for i in range(features - 1, -1, -1):
            cell -= LANES
            total = load(fits, cell)
            for k in range(features - 1, i, -1):
                cell -= LANES
                total = total - load(fits, cell) * load(coefficients, first * features + k * LANES)
            cell -= LANES
            store(coefficients, first * features + i * LANES, total)


@compiled
def coefficient(coefficients: Reals, features: int, expert: int, feature: int) -> float:
    """One coefficient of one expert, from what `solve` gave."""
    return float(coefficients[(expert // LANES * features + feature) * LANES + expert % LANES])


@compiled
def predict(coefficients: Reals, experts: int, row: Floats, forecasts: Reals) -> None:
    """Each expert's fitted value for `row`, from what `solve` gave."""
    for first in range(0, experts, LANES):
        total = spread(forecasts, 0.0)
        for i in range(len(row)):
            factor = load(coefficients, first * len(row) + i * LANES)
            total = total + spread(forecasts, row[i]) * factor
        store(forecasts, first, total)
