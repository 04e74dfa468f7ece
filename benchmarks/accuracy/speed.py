"""The model's own cost, in CPU time: python -m benchmarks.accuracy.speed"""

import resource
import time

import numpy as np

from benchmarks.accuracy.alternatives import make_snarimax
from growcast.model.config import configure
from growcast.model.default.time.calendar import MINUTE
from growcast.model.presets import open_bank

BATCH = 1000
RANDOM = np.random.default_rng(0)


class Fleet:
    """Noisy series that take turns, in batches. All start as copies of one warm series."""

    def __init__(self, count: int) -> None:
        self.bank = open_bank(configure())
        self.slots, self.seen = np.array([self.bank.add()]), 0
        self.cost(12_000)
        warm = self.bank.dump(self.slots[0])
        self.slots = RANDOM.permutation([self.bank.load(warm) for _ in range(count)])
        self.seen *= count

    def cost(self, observations: int) -> float:
        """Microseconds an observation."""
        spent = 0.0
        for _ in range(observations // BATCH):
            steps, turns = np.divmod(self.seen + np.arange(BATCH), len(self.slots))
            batch = self.slots[turns], steps * MINUTE, RANDOM.normal(50, 1, BATCH)
            start = time.process_time()
            results, _ = self.bank.update(*batch)
            spent += time.process_time() - start
            self.seen += BATCH
        self.error = np.abs(results.expected - batch[2]).mean()
        return spent / observations * 1e6


def river_cost(observations: int) -> float:
    model, values = make_snarimax(), RANDOM.normal(50, 1, observations).tolist()
    start = time.process_time()
    for value in values:
        model.learn_one(value)
        model.forecast(1)
    return (time.process_time() - start) / observations * 1e6


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    one = Fleet(1)
    for million in range(1, 11):
        cost = one.cost(1_000_000)
        print(f"1 series, million {million}: {cost:.2f} µs, ", end="")
        print(f"{peak_megabytes():.0f} MB, MAE {one.error:.2f} (the noise's is 0.80)")
    few, river = Fleet(1000).cost(1_000_000), river_cost(50_000)
    print(f"1,000 series: {few:.2f} µs; River SNARIMAX(12): {river:.1f} µs, {river / few:.1f}x")
    many = Fleet(100_000).cost(1_000_000)
    print(f"100,000 series: {many:.2f} µs, {many / few:.2f}x, {peak_megabytes():.0f} MB")


if __name__ == "__main__":
    main()
