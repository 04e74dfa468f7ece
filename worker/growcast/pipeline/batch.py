"""Accepted observations wait here for one call of their bank, and leave as forecast records."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, cycle, repeat
from typing import Any

import numpy as np
from msgspec import UNSET

from growcast.formats.forecast import SCHEMA, ForecastPoint, ForecastRecord, Incident, LeadPoint
from growcast.model.bank import Bank
from growcast.model.config import DEFAULT_MAX_EXPERTS, DEFAULT_ORDER, ModelConfig
from growcast.model.incidents import KINDS
from growcast.model.own_forecasts import tabulate
from growcast.model.results import Results
from growcast.pipeline.series import Series

BATCH_SIZE = 4096
"""Observations a call. Sending its output empties the cache, so fewer calls cost less CPU."""
_COSTLY_BATCH_SIZE = 1024
"""A larger model can take a hundred times as long, and a commit must wait for its call."""
_CHUNK = 256
"""Records made at a time: their Python objects are still in the cache when they are encoded."""


@dataclass(slots=True)
class BankQueue:
    series: list[Series] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    slots: list[int] = field(default_factory=list)
    times: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    forecasts: dict[int, dict[str, float]] = field(default_factory=dict)
    """By row, those that observations carried."""
    muted: set[int] = field(default_factory=set)
    """The rows in a maintenance window."""

    def run(self, bank: Bank) -> "Forecasts":
        muted = np.zeros(len(self.slots), np.bool_)
        muted[list(self.muted)] = True
        results, experts = bank.update_with(
            np.array(self.slots, np.int64),
            np.array(self.times, np.int64),
            np.array(self.values, np.float64),
            tabulate(bank.config.own_experts, len(self.slots), self.forecasts),
            muted,
        )
        return Forecasts(self, bank.config, results, experts)


@dataclass(slots=True)
class Forecasts:
    batch: BankQueue
    config: ModelConfig
    results: Results
    experts: list[tuple[str, ...]]

    def records(self) -> Iterator[ForecastRecord]:
        starts = range(0, len(self.experts), _CHUNK)
        chunks = (self._records(slice(start, start + _CHUNK)) for start in starts)
        records = chain.from_iterable(chunks)
        return self._with_muted(records) if self.batch.muted else records

    def results_of(self, rows: slice | list[int]) -> Results:
        return Results._make([column[rows] for column in self.results])

    def _with_muted(self, records: Iterator[ForecastRecord]) -> Iterator[ForecastRecord]:
        for row, record in enumerate(records):
            if row in self.batch.muted:
                record.muted = True
            yield record

    def _records(self, rows: slice) -> Iterator[ForecastRecord]:
        # Whole columns go through `tolist` and `map`, which loop in C.
        results = self.results_of(rows)
        experts = self.experts[rows]
        points = map(
            ForecastPoint,
            results.forecast_time.ravel().tolist(),
            results.forecast_value.ravel().tolist(),
            results.forecast_lower.ravel().tolist(),
            results.forecast_upper.ravel().tolist(),
        )
        horizon = results.forecast_time.shape[1]
        counts = results.expert_count
        weights = results.weights[:, : counts.max()].tolist()
        for row in np.flatnonzero(counts < counts.max()).tolist():
            del weights[row][len(experts[row]) :]
        return map(
            ForecastRecord,
            repeat(SCHEMA),
            self.batch.names[rows],
            self.batch.times[rows],
            self.batch.values[rows],
            results.step.tolist(),
            results.expected.tolist(),
            results.lower.tolist(),
            results.upper.tolist(),
            results.anomaly_score.tolist(),
            results.anomaly.tolist(),
            zip(*[points] * horizon, strict=True),
            experts,
            weights,
            results.loss.tolist(),
            results.regret.tolist(),
            results.regret_bound.tolist(),
            incidents_of(results),
            *self._further(results),
        )

    def _further(self, results: Results) -> list[Iterable[Any]]:
        """The columns of `ahead`, `reaches_limit` and `limit`, up to the last that is set."""
        columns: list[Iterable[Any]] = []
        if results.lead_value.size:
            leads = leads_of(self.config)
            points = map(
                LeadPoint,
                cycle(leads),
                results.lead_time.ravel().tolist(),
                results.lead_value.ravel().tolist(),
                results.lead_lower.ravel().tolist(),
                results.lead_upper.ravel().tolist(),
            )
            columns.append(zip(*[points] * len(leads), strict=True))
        if results.reaches_limit.size:
            columns = columns or [repeat(UNSET)]
            columns.append(limit_times_of(results))
            columns.append(repeat(self.config.limit))
        return columns


def batch_size_for(config: ModelConfig) -> int:
    larger = config.order > DEFAULT_ORDER or config.max_experts > DEFAULT_MAX_EXPERTS
    return _COSTLY_BATCH_SIZE if larger or config.looks_further else BATCH_SIZE


def leads_of(config: ModelConfig) -> list[float]:
    return [int(lead) if lead.is_integer() else lead for lead in config.lead_times]


def limit_times_of(results: Results) -> list[int | None]:
    reached = results.reaches_limit.ravel().tolist()
    return [None if math.isnan(time) else round(time) for time in reached]


def incidents_of(results: Results) -> list[Incident | None]:
    incidents: list[Incident | None] = [None] * len(results.step)
    for row in results.incident_kind.nonzero()[0].tolist():
        incidents[row] = Incident(
            int(results.incident_since[row]),
            KINDS[results.incident_kind[row]],
            float(results.usual[row]),
        )
    return incidents
