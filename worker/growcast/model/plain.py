"""What the paper does not give, in its plainest form: times, intervals and anomaly flags.

The interval is a quantile of the last `WINDOW` absolute errors, widened by √h for h steps ahead.
The anomaly score is the error over three times their 95% quantile. There is no baseline, so an
incident lasts only as long as the forecast keeps missing on one side.
"""

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from growcast.model import version_1
from growcast.model.arrays import Flags, Floats, Ints
from growcast.model.bank import SUMMARY_WIDTH, Bank, as_flags
from growcast.model.compiled import compiled, inner
from growcast.model.config import ModelConfig
from growcast.model.detector_constants import WARM_UP
from growcast.model.incidents import HIGH, JUMP, LOW, NO_INCIDENT, RECOVERED
from growcast.model.layout import Layout, floats, stored_fields
from growcast.model.lifecycle import (
    INCIDENT,
    Finding,
    Incident,
    Policy,
    advance,
    at_value,
    begin_round,
    end,
    end_round,
    matters,
    policy_of,
    report,
    trouble_of,
)
from growcast.model.results import Results, Summary, blank_results

WINDOW = 256
_SPACINGS = 15
_LARGEST = 1e300

_COMMON = np.dtype([*((name, np.float64) for name in Summary._fields), ("incident", INCIDENT)])
_COMMON_WIDTH = _COMMON.itemsize // 8
_PLAIN = {"time": 1, "spacing_count": 1, "next_reach": 1, "spacings": _SPACINGS, "errors": WINDOW}
"""The fields that follow the common ones, and their lengths."""
_TIME, _SPACING_COUNT, _NEXT_REACH, _RINGS = range(_COMMON_WIDTH, _COMMON_WIDTH + 4)
HEAD_WIDTH = _RINGS + _SPACINGS + WINDOW
STEP, _VALUE, _EXPECTED, _LOWER, _UPPER, _FORECAST, _SCORE, _ANOMALIES, _LOSS = range(9)
_ERROR, _LAST_VALUE_ERROR, CLIPPED, _REGRET, _BOUND, EXPERT_COUNT = range(9, SUMMARY_WIDTH)


class PlainBank(Bank):
    """A bank whose subclass runs only the ensemble. Its own state follows `HEAD_WIDTH`."""

    def __init__(self, config: ModelConfig, **own_lengths: int) -> None:
        self._lengths = _PLAIN | own_lengths
        self._layout = Layout(_COMMON, floats(**self._lengths))
        super().__init__(config, self._layout.width)

    def dump(self, slot: int) -> bytes:
        return self._layout.write(self._rows[slot])

    def load(self, state: bytes) -> int:
        fields = stored_fields(state)
        if version_1.ROW in fields:
            shapes = {name: (length,) for name, length in self._lengths.items()}
            fields = version_1.name_fields(fields, {**version_1.SUMMARY, **shapes})
        row, slot = self._layout.row_of(fields), self.add()
        self._rows[slot] = row
        return slot

    @abstractmethod
    def _run_ensembles(
        self, slots: Ints, values: Floats, results: Results
    ) -> list[tuple[str, ...]]:
        """Learn the values, keep `STEP` and `CLIPPED` in the rows, and return the experts' names.

        Fill in the results' step, loss, regret, regret_bound, forecast_value, expert_count,
        weights and expert_losses.
        """

    def update(
        self, slots: Ints, times: Ints, values: Floats, muted: Flags | None = None
    ) -> tuple[Results, list[tuple[str, ...]]]:
        config = self.config
        slots, times = np.array(slots, np.int64), np.array(times, np.int64)
        values = np.array(values, np.float64)
        series, counts = np.unique(slots, return_counts=True)
        last_step = int((self._rows[series, STEP] + counts).max(initial=0))
        config.check_room(last_step)
        most_experts = min(1 + last_step // config.epoch, config.max_experts)
        results = blank_results(len(slots), config.horizon, most_experts)
        names = self._run_ensembles(slots, values, results)
        batch = slots, times, values, as_flags(muted, len(slots))
        _complete(self._rows, batch, config.coverage, policy_of(config)[:], results[:])
        return results, names


@compiled
def _complete(
    rows: Floats,
    batch: tuple[Ints, Ints, Floats, Flags],
    coverage: float,
    settings: Any,
    fields: Any,
) -> None:
    (slots, times, values, muted), results = batch, Results(*fields)
    for at in range(len(slots)):
        policy = at_value(Policy(*settings), muted[at])
        row, step = rows[slots[at]], results.step[at]
        errors = row[_RINGS + _SPACINGS : HEAD_WIDTH][: step - 1]
        _judge(row, errors, step, values[at])
        results.expected[at], results.anomaly_score[at] = row[_EXPECTED], row[_SCORE]
        results.lower[at], results.upper[at] = row[_LOWER], row[_UPPER]

        reach, spacing = _quantile(errors, coverage), _spacing(row, step, times[at])
        _follow_incident(row, policy, values[at], float(times[at]), float(spacing), results, at)
        for ahead, forecast in enumerate(results.forecast_value[at]):
            results.forecast_time[at, ahead] = times[at] + (ahead + 1) * spacing
            results.forecast_lower[at, ahead] = forecast - reach * math.sqrt(ahead + 1)
            results.forecast_upper[at, ahead] = forecast + reach * math.sqrt(ahead + 1)

        row[_VALUE], row[_FORECAST] = values[at], results.forecast_value[at, 0]
        row[_NEXT_REACH], row[EXPERT_COUNT] = reach, results.expert_count[at]
        row[_REGRET], row[_BOUND] = results.regret[at], results.regret_bound[at]
        row[_ANOMALIES] += results.anomaly[at]
        row[_LOSS] += results.loss[at] if step > 1 else 0.0


@compiled
def _judge(row: Floats, errors: Floats, step: int, value: float) -> None:
    """Compare a value with its forecast, and add its error to the ring of `errors`."""
    if step == 1:
        row[_EXPECTED : _UPPER + 1] = row[_SCORE] = math.nan
        return
    expected = row[_EXPECTED] = row[_FORECAST]
    row[_LOWER], row[_UPPER] = expected - row[_NEXT_REACH], expected + row[_NEXT_REACH]
    error = min(abs(value - expected), _LARGEST)
    row[_ERROR] = min(row[_ERROR] + error, _LARGEST)
    row[_LAST_VALUE_ERROR] = min(row[_LAST_VALUE_ERROR] + abs(value - row[_VALUE]), _LARGEST)
    # The floor keeps a constant series' rounding errors from counting.
    usual = max(_quantile(errors[: step - 2], 0.95), 1e-12 * abs(expected), 1 / _LARGEST)
    row[_SCORE] = min(error / (3 * usual), 1e6) if step > 2 else 0.0
    errors[(step - 2) % WINDOW] = error


@inner
def _follow_incident(
    row: Floats,
    policy: Policy,
    value: float,
    time: float,
    spacing: float,
    results: Results,
    at: int,
) -> None:
    """Every value that scores high is an anomaly, and a run of them on one side is an incident."""
    incident: Incident = row[SUMMARY_WIDTH:_COMMON_WIDTH].view(INCIDENT)[0]
    usual = incident.usual = row[_EXPECTED] if results.step[at] > 1 else value
    kind = HIGH if value > usual else LOW
    begin_round(incident, results, at)
    high = results.step[at] > WARM_UP and row[_SCORE] * policy.sensitivity > 1
    high = high and matters(policy, kind, value - usual, usual)
    if not high or kind != trouble_of(incident):
        report(end(incident, RECOVERED), results, at)
    if high:
        found = Finding(row[_SCORE], kind, JUMP, usual, value, True, NO_INCIDENT)
        report(advance(incident, policy, found, time, spacing), results, at)
        results.anomaly[at] = not (incident.pending or policy.muted)
    end_round(incident, results, at)


@compiled
def _quantile(errors: Floats, level: float) -> float:
    """The conformal quantile: the ⌈(n + 1) level⌉-th smallest, or failing that the largest."""
    if len(errors) == 0:
        return 0.0
    return _smallest(errors, min(math.ceil((len(errors) + 1) * level), len(errors)) - 1)


@compiled
def _smallest(numbers: Floats, rank: int) -> float:
    return float(np.partition(numbers, rank)[rank])


@compiled
def _spacing(row: Floats, step: int, time: int) -> int:
    """The median of the latest gaps between timestamps; a second until two have differed."""
    spacings = row[_RINGS : _RINGS + _SPACINGS]
    if step > 1 and time > row[_TIME]:
        spacings[int(row[_SPACING_COUNT]) % _SPACINGS] = time - row[_TIME]
        row[_SPACING_COUNT] += 1
    row[_TIME] = time
    known = spacings[: int(row[_SPACING_COUNT])]
    return int(_smallest(known, (len(known) - 1) // 2)) if len(known) else 1000
