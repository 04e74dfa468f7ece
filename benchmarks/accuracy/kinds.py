"""Made-up metrics of many kinds. Each trial has five weeks of one, and then one plain fault."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from benchmarks.accuracy.data import Series
from growcast.model.default.time.calendar import DAY, HOUR, MINUTE, WEEK

_MONDAY = 1_740_960_000_000
_LENGTH, _SETTLED = 37 * DAY, 22 * DAY
_PROMPT = 30
"""A fault must be flagged within so many steps, unless its kind allows longer."""


class Setting:
    """What one trial draws: its step, its first weekday, its days off and its busiest hour."""

    def __init__(self, *seed: int) -> None:
        self.random = random = np.random.default_rng(seed)
        self.step = MINUTE * (1, 5)[random.integers(2)]
        self.time = np.arange(0, _LENGTH, self.step)
        self.first = _MONDAY + DAY * random.integers(7)
        first_day_off = 5 if random.random() < 0.75 else 4
        weekday = (self.first - _MONDAY + self.time) // DAY % 7
        self.day_off = (weekday - first_day_off) % 7 < 2
        self.busiest = random.uniform(11, 17) * HOUR
        self.load = np.cos(np.pi * (self.time - self.busiest) / DAY) ** 4
        self.fault_day = random.integers(29, 36) * DAY

    def wander(self, deviation: float, memory: float = 0) -> np.ndarray:
        """Normal noise that remembers for so many milliseconds."""
        kept = np.exp(-self.step / memory) if memory else 0
        shocks = self.random.normal(0, deviation * np.sqrt(1 - kept**2), len(self.time))
        return lfilter([1], [1, -kept], shocks)

    def during(self, start: float, length: float) -> np.ndarray:
        return (start <= self.time) & (self.time < start + length)

    def some_hours(self, hours: float = 3) -> np.ndarray:
        return self.during(self.fault_day + self.random.uniform(0, DAY), hours * HOUR)

    def busy_hours(self) -> np.ndarray:
        start = self.fault_day + self.busiest - self.random.uniform(0.5, 2.5) * HOUR
        return self.during(start, 3 * HOUR)

    def times(self, fault: np.ndarray, *factors: float) -> np.ndarray:
        return np.where(fault, self.random.choice(factors), 1)


@dataclass(frozen=True)
class Trial:
    values: np.ndarray
    fault: np.ndarray
    deadline: float = 0


def traffic(s: Setting) -> Trial:
    week = np.where(s.day_off, s.random.choice([0.4, 0.7, 2]), 1)
    noise, fault = s.wander(s.random.uniform(0.01, 0.05)) + s.wander(0.02, 3 * HOUR), s.some_hours()
    return Trial((0.1 + week * s.load) * (1 + noise) * s.times(fault, 0, 0.5, 2), fault)


def office(s: Setting) -> Trial:
    """It has the wrong kind of day."""
    fault = s.during(s.fault_day + 8 * HOUR, 10 * HOUR)
    full = ((s.time - 8 * HOUR) % DAY < 10 * HOUR) & ~s.day_off
    noise = s.wander(s.random.uniform(0.01, 0.05))
    return Trial((1 + 2 * (full ^ fault)) * (1 + noise), fault, 2 * HOUR)


def gauge(s: Setting) -> Trial:
    slow = s.wander(s.random.uniform(0.005, 0.03), s.random.uniform(0.2, 6) * HOUR)
    fault = s.some_hours()
    return Trial((1 + s.wander(0.01) + slow) * s.times(fault, 0, 0.7, 1.3), fault)


def growing_disk(s: Setting) -> Trial:
    gains = s.random.uniform(0.005, 0.03) * s.step / DAY * (1 + s.wander(0.3))
    used, fault = 1 + gains.cumsum() + s.wander(s.random.choice([0, 0.001])), s.some_hours()
    return Trial(used * s.times(fault, 0.8, 1.2), fault)


def orders(s: Setting) -> Trial:
    rate, fault = s.random.uniform(2, 6) * (1 + 9 * s.load), s.busy_hours()
    return Trial(s.random.poisson(rate * s.times(fault, 0, 0.5, 2)), fault)


def error_ratio(s: Setting) -> Trial:
    requests, fault = 1 + s.random.poisson(4 + s.random.uniform(150, 600) * s.load), s.busy_hours()
    failures = s.random.binomial(requests, s.random.uniform(0.005, 0.02) * s.times(fault, 10))
    return Trial(failures / requests, fault)


def spiky_latency(s: Setting) -> Trial:
    spiking, fault = s.random.random(len(s.time)) < s.random.uniform(0.01, 0.05), s.some_hours()
    spikes = np.where(spiking, np.exp(1.2 + s.wander(0.5)), 0)
    return Trial((1 + spikes) * (1 + s.wander(0.04)) * s.times(fault, 2, 3), fault)


def busy_by_turns(s: Setting) -> Trial:
    """It sticks."""
    turns, fault = s.random.uniform(10 * MINUTE, 50 * MINUTE, 4000).cumsum(), s.some_hours(12)
    busy = np.where(fault, s.random.integers(2), turns.searchsorted(s.time) % 2)
    return Trial((0.1 + 0.9 * busy) * (1 + s.wander(0.02)), fault, 6 * HOUR)


def _missed_job(s: Setting, cycle: int, lateness: float, variety: float = 0) -> Trial:
    due, length = s.fault_day + s.random.uniform(1, 20) * HOUR, s.random.uniform(0.7, 1.5) * HOUR
    running = np.full(len(s.time), s.random.choice([0, 0.5]))
    for start in {*np.arange(due, 0, -cycle), *np.arange(due, _LENGTH, cycle)} - {due}:
        late, longer = lateness * s.random.random(), s.random.uniform(-0.3, 0.3) * lateness / HOUR
        running[s.during(start + late, length * (1 + longer))] += s.random.lognormal(0, variety)
    return Trial(running * (1 + s.wander(0.02)), s.during(due, 5 * HOUR), 4 * HOUR)


def nightly_job(s: Setting) -> Trial:
    return _missed_job(s, DAY, s.random.choice([0, HOUR]))


def weekly_job(s: Setting) -> Trial:
    return _missed_job(s, WEEK, 0)


def sawtooth(s: Setting) -> Trial:
    """One clean-up does not happen."""
    period = HOUR * 17 ** s.random.random()
    pace = s.random.gamma(16, 1 / 16, _LENGTH // HOUR)[s.time // HOUR]
    fillings = (pace * s.step / period).cumsum()
    fault = fillings.astype(int) == int(fillings[s.time.searchsorted(s.fault_day - DAY)]) + 1
    return Trial(0.6 + (fillings % 1 + fault) / 4 + s.wander(0.002), fault, period)


def replicas(s: Setting) -> Trial:
    needed = 2 + s.random.uniform(6, 30) * s.load * (1 + s.wander(0.06, HOUR))
    fault = s.busy_hours()
    return Trial(np.ceil(needed * s.times(fault, 0.3, 2)), fault)


def rare_errors(s: Setting) -> Trial:
    fault = s.some_hours()
    return Trial(s.random.poisson(np.where(fault, 3, 0.002 * 50 ** s.random.random())), fault)


def queue(s: Setting) -> Trial:
    """It is often empty, and then backs up."""
    length = s.wander(1, s.random.uniform(0.1, 1) * HOUR) + s.random.uniform(-0.5, 1)
    fault = s.some_hours(4)
    return Trial(np.maximum(length, 0) + 25 * fault * fault.cumsum() / fault.sum(), fault, 2 * HOUR)


def hit_ratio(s: Setting) -> Trial:
    misses, fault = 0.02 * np.exp(s.wander(0.4) + s.wander(0.3, 2 * HOUR)), s.some_hours()
    return Trial(1 - misses - 0.2 * fault, fault)


def backup(s: Setting) -> Trial:
    """Its size varies from night to night."""
    return _missed_job(s, DAY, 20 * MINUTE, 0.2)


def few_orders(s: Setting) -> Trial:
    fault = s.some_hours()
    return Trial(s.random.poisson(s.random.uniform(3, 8) * s.times(fault, 0, 3)), fault)


def stuck_sensor(s: Setting) -> Trial:
    reading, fault = 2 * s.load + s.wander(0.1) + s.wander(0.5, 6 * HOUR), s.some_hours()
    return Trial(np.where(fault, reading[fault.argmax()], reading), fault)


def growing_traffic(s: Setting) -> Trial:
    growth, fault = np.exp(s.random.uniform(0.005, 0.03) * s.time / DAY), s.some_hours()
    week = 0.1 + np.where(s.day_off, 0.5, 1) * s.load
    return Trial(week * growth * (1 + s.wander(0.03)) * s.times(fault, 0.4, 2), fault)


def heavy_tails(s: Setting) -> Trial:
    noise, fault = s.random.standard_t(s.random.uniform(2.5, 4), len(s.time)), s.some_hours()
    return Trial((1 + noise / 50) * s.times(fault, 0.8, 1.2), fault)


Kind = Callable[[Setting], Trial]
KINDS: list[Kind] = [
    *(traffic, office, gauge, growing_disk, orders, error_ratio, spiky_latency, busy_by_turns),
    *(nightly_job, weekly_job, sawtooth, replicas, rare_errors),
    *(queue, hit_ratio, backup, few_orders, stuck_sensor, growing_traffic, heavy_tails),
]
LEFT_OUT = [gauge, error_ratio, nightly_job, replicas]
"""The detector's constants were chosen without these."""


def trials(kind: Kind, count: int, seed: int = 0) -> Iterator[tuple[Series, Trial]]:
    """Every other trial has had an outage and a great spike in its second or third week."""
    for number in range(count):
        s = Setting(seed, number, *kind.__name__.encode())
        trial = kind(s)
        values = trial.values * 10 ** s.random.uniform(-3, 9)
        for size, hours in [(0, 4), (5 * values.max(), 1)][: 2 * (number % 2)]:
            start, length = s.random.uniform(8, 19) * DAY, s.random.uniform(0.1, hours) * HOUR
            values[s.during(start, length)] = size
        yield Series(kind.__name__, s.first + s.time, values), trial


def score_kind(
    kind: Kind, flag: Callable[[Series], np.ndarray], count: int, seed: int = 0
) -> tuple[float, float]:
    """The share of faults flagged in time, and false flags a week from the fourth week on."""
    found, false = [], []
    for series, trial in trials(kind, count, seed):
        times, faulty = series.times, series.times[trial.fault]
        deadline = faulty[0] + max(trial.deadline, _PROMPT * series.step)
        ordinary = (times >= times[0] + _SETTLED) & (
            (times < faulty[0]) | (times > faulty[-1] + HOUR)
        )
        flagged = flag(series)
        found.append(((faulty[0] <= times[flagged]) & (times[flagged] < deadline)).any())
        false.append(ordinary[flagged].sum() * WEEK / (ordinary.sum() * series.step))
    return float(np.mean(found)), float(np.mean(false))
