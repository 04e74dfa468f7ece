"""How the series of a backtest fared."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from growcast.model.config import ModelConfig
from growcast.model.tracking import TrackingRegret
from growcast.pipeline.batch import Forecasts
from growcast.pipeline.scores.leads import LeadScores


@dataclass
class Score:
    tracking: TrackingRegret
    leads: LeadScores
    forecasts: int = 0
    covered: int = 0
    error_norm: float = 0.0

    @property
    def rmse(self) -> float:
        return self.error_norm / math.sqrt(self.forecasts) if self.forecasts else math.nan

    @property
    def coverage(self) -> float:
        return self.covered / self.forecasts if self.forecasts else math.nan


class Scores:
    """What the models do not total up themselves, for the first `most` series."""

    def __init__(self, switches: int, most: int) -> None:
        self.by_series: dict[str, Score] = {}
        self._switches = switches
        self._most = most

    def add(self, forecasts: Forecasts) -> None:
        rows: defaultdict[str, list[int]] = defaultdict(list)
        for row, name in enumerate(forecasts.batch.names):
            if name in self.by_series or self._admit(name, forecasts.config):
                rows[name].append(row)
        results, values = forecasts.results, np.array(forecasts.batch.values)
        times = np.array(forecasts.batch.times)
        with np.errstate(over="ignore"):
            errors = results.expected - values
        covered = (results.lower <= values) & (values <= results.upper)
        for name, own in rows.items():
            score = self.by_series[name]
            known = errors[own][~np.isnan(errors[own])]
            score.forecasts += len(known)
            score.covered += int(covered[own].sum())
            score.error_norm = math.hypot(score.error_norm, *known.tolist())
            score.leads.add(times, values, results, own)
            experts = [forecasts.experts[row] for row in own]
            score.tracking.update(results.loss[own], results.expert_losses[own], experts)

    def _admit(self, name: str, config: ModelConfig) -> bool:
        if len(self.by_series) >= self._most:
            return False
        self.by_series[name] = Score(TrackingRegret(config, self._switches), LeadScores(config))
        return True
