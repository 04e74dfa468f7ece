"""Metrics of the series, read from the models' arrays at scrape time, off the hot path."""

import bisect
import fnmatch
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from growcast.model.arrays import Floats
from growcast.model.bank import Bank
from growcast.model.results import Summary
from growcast.monitoring.catalog import WEIGHT, FleetMetric, SeriesMetric
from growcast.monitoring.exposition import family, label_text
from growcast.monitoring.lead_metrics import lead_samples
from growcast.pipeline.series import Series
from growcast.settings.schema import Settings

_AGES = "young", "middle", "old"
_AGE_LIMITS = 4, 64
"""In epochs."""
_AT_A_TIME = 8192
"""Series are summed in parts, as a summary of all would be a large copy."""


class SeriesMetrics:
    def __init__(self, settings: Settings, held: Callable[[], list[Series]]) -> None:
        self._settings = settings
        self._held = held
        globs = "|".join(map(fnmatch.translate, settings.metrics_series))
        self._allowed = re.compile(globs or "(?!)").match

    def text(self) -> str:
        held = self._held()
        chosen, summary = _summarise(self._choose(held))
        labels = [label_text({"series": series.name}) for series in chosen]
        families = list(self._fleet(held, len(chosen)))
        for metric in SeriesMetric:
            values = getattr(summary, metric.name.lower()).tolist()
            families.append(family(metric.value, zip(labels, values, strict=True)))
        for further, samples in lead_samples(zip(chosen, labels, strict=True)).items():
            families.append(family(further.value, samples))
        weights = map(_weights, chosen, labels, summary.step.tolist())
        return "".join([*families, family(WEIGHT, chain.from_iterable(weights))])

    def _choose(self, held: list[Series]) -> list[Series]:
        """The first allowed series, each name once: unkeyed input puts one in many partitions."""
        chosen: dict[str, Series] = {}
        for series in held:
            if len(chosen) >= self._settings.metrics_max_series:
                break
            if series.cursor.steps and self._allowed(series.name):
                rival = chosen.setdefault(series.name, series)
                if series.cursor.last_time > rival.cursor.last_time:
                    chosen[series.name] = series
        return list(chosen.values())

    def _fleet(self, held: list[Series], chosen: int) -> Iterator[str]:
        parts = (held[at : at + _AT_A_TIME] for at in range(0, len(held), _AT_A_TIME))
        totals = sum((_totals(_summarise(part)[1]) for part in parts), np.zeros(6))
        loss, regret, bound, violations, log_ratios, ratios = totals
        values = {
            FleetMetric.SERIES: len(held),
            FleetMetric.OMITTED: len(held) - chosen,
            FleetMetric.MAX_SERIES: self._settings.max_series,
            FleetMetric.LOSS: loss,
            FleetMetric.REGRET: regret,
            FleetMetric.REGRET_BOUND: bound,
            FleetMetric.VIOLATIONS: violations,
            FleetMetric.ERROR_RATIO: np.exp(log_ratios / max(ratios, 1)),
        }
        for metric, value in values.items():
            yield family(metric.value, [("", float(value))])


def _totals(summary: Summary) -> Floats:
    with np.errstate(all="ignore"):
        log_ratios = np.log(summary.error_total / summary.last_value_error_total)
    known, violated = np.isfinite(log_ratios), summary.regret > summary.regret_bound
    columns = summary.loss_total, summary.regret, summary.regret_bound, violated
    return np.array([np.nansum(column) for column in (*columns, log_ratios[known], known)])


def _summarise(held: list[Series]) -> tuple[list[Series], Summary]:
    """The series in a new order, and their summaries in that order."""
    banks: defaultdict[Bank, list[Series]] = defaultdict(list)
    for series in held:
        banks[series.bank].append(series)
    columns = [
        np.array(bank.summary(np.array([series.slot for series in group], np.int64)))
        for bank, group in banks.items()
    ]
    summary = Summary(*np.hstack([np.empty((len(Summary._fields), 0)), *columns]))
    return [series for group in banks.values() for series in group], summary


def _weights(series: Series, label: str, step: float) -> Iterator[tuple[str, float]]:
    """Grown experts are pooled into fixed ages, so that no birth makes a new label."""
    pooled = dict.fromkeys(_AGES, 0.0)
    for expert, weight in series.bank.weights(series.slot).items():
        kind, _, birth = expert.partition("@")
        if birth:
            epochs = (step - int(birth)) / series.bank.config.epoch
            pooled[_AGES[bisect.bisect(_AGE_LIMITS, epochs)]] += weight
        else:
            yield f'{label},kind="{kind}",age="standing"', weight
    for age, weight in pooled.items():
        yield f'{label},kind="ar",age="{age}"', weight
