"""Ways to combine one growing set of experts. Each returns its forecast for every round.

The related methods were made for other settings: classification, or a new learner at every step.
These are their regression forms over experts that arrive once an epoch. All use the same loss.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from growcast import Combiner
from growcast.library.losses import RelativeLoss
from growcast.model.config import configure
from growcast.model.paper import PaperBank, squared_loss


@dataclass(frozen=True)
class Experts:
    """What the paper's AR experts forecast for a series: a row a round, NaN before a birth."""

    values: np.ndarray
    epoch: int
    forecasts: np.ndarray
    losses: np.ndarray

    def epochs(self):
        """Each epoch's youngest expert and its rounds. The very first round has no forecast."""
        for youngest, start in enumerate(range(0, len(self.values), self.epoch)):
            yield youngest, slice(max(start, 1), start + self.epoch)


def fit_experts(values: np.ndarray, order: int, epoch: int, in_range: bool = False) -> Experts:
    """With `in_range`, each forecast is held between the least and the greatest value so far."""
    bank = PaperBank(configure(preset="paper", length=len(values), order=order, epoch=epoch))
    slots, loss = np.array([bank.add()]), RelativeLoss()
    forecasts, losses = np.full((2, len(values), bank.config.max_experts), np.nan)
    for t, value in enumerate(values):
        if t:
            advice = bank.expert_forecasts(slots[0])
            if in_range:
                advice = advice.clip(values[:t].min(), values[:t].max())
            forecasts[t, : len(advice)] = advice
            weights = np.full(len(advice), 1 / len(advice))  # No expert's loss depends on them.
            losses[t, : len(advice)], _ = loss.score(weights, advice, value)
        bank.update(slots, np.array([t]), values[t : t + 1])
    return Experts(values, epoch, forecasts, losses)


def oldest(experts: Experts) -> np.ndarray:
    return experts.forecasts[:, 0]


def youngest(experts: Experts) -> np.ndarray:
    rounds = np.arange(len(experts.values))
    return experts.forecasts[rounds, rounds // experts.epoch]


def paper_preset(experts: Experts) -> np.ndarray:
    """The only one with another loss: the squared error in the series' units, cut at 1."""
    config = configure(preset="paper", length=len(experts.values), epoch=experts.epoch)
    loss = partial(squared_loss, scale=config.loss_scale)
    return fixed_share(experts, alpha=config.alpha, eta=config.eta, loss=loss)


def fixed_share(experts: Experts, **settings) -> np.ndarray:
    combiner = Combiner(epoch=experts.epoch, **settings)
    rounds = zip(experts.forecasts, experts.values, strict=True)
    return np.array([combiner.learn(row[list(combiner.experts)], y).expected for row, y in rounds])


def leading_history(experts: Experts, eta: float) -> np.ndarray:
    """Hazan and Seshadhri: no share, and the k-th expert enters with 1/k of the weight."""
    return fixed_share(experts, alpha=0, eta=eta, entry_weight=lambda t: experts.epoch / t)


def add_exp(experts: Experts, beta: float, gamma: float = 0.1, threshold: float = 0.05):
    """Kolter and Maloof: weights fall by β^loss, and a newcomer joins only after a poor epoch.

    That is one whose mean weighted loss is above `threshold`; it enters with `gamma` times that.
    """
    result, weights = np.full(len(experts.values), np.nan), np.ones(1)
    for youngest, rounds in experts.epochs():
        suffered = []
        for t in range(len(result))[rounds]:
            losses = experts.losses[t, : youngest + 1]
            result[t] = weights @ experts.forecasts[t, : youngest + 1]
            suffered.append(weights @ losses)
            weights *= beta**losses
            weights /= weights.sum()
        weights = np.append(weights, gamma * np.mean(suffered) * (np.mean(suffered) > threshold))
        weights /= weights.sum()
    return result


def sea(experts: Experts, size: int) -> np.ndarray:
    """Street and Kim: a committee of fixed size, whose median stands for its vote.

    After an epoch on trial, a newcomer takes a free seat, or the worst member's if it did better.
    """
    result, committee = np.empty(len(experts.values)), [0]
    result[0] = np.nan
    for youngest, rounds in experts.epochs():
        result[rounds] = np.median(experts.forecasts[rounds, committee], axis=1)
        losses = experts.losses[rounds].sum(axis=0)
        committee = sorted({*committee, youngest}, key=lambda expert: losses[expert])[:size]
    return result


def adaptive_window(experts: Experts, trial: int) -> np.ndarray:
    """Each expert is a window on the past: follow the one that did best in the last rounds."""
    result = experts.forecasts[:, 0].copy()
    for t in range(trial + 1, len(result)):
        result[t] = experts.forecasts[t, np.nanargmin(experts.losses[t - trial : t].sum(axis=0))]
    return result
