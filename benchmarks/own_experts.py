"""What an own forecast gains and costs on random walks: python -m benchmarks.own_experts"""

import time

import numpy as np
import pandas as pd

from growcast import backtest

SERIES, STEPS = 100, 2000


def run(values, **own):
    """The absolute errors by series and step, and the CPU microseconds an observation."""
    columns = {name: cells.ravel() for name, cells in {"value": values, **own}.items()}
    table = pd.DataFrame({"key": np.repeat(np.arange(SERIES), STEPS), **columns})
    backtest(table[:10], own_experts=list(own))
    start = time.process_time()
    results = backtest(table, own_experts=list(own))
    cost = (time.process_time() - start) / len(table) * 1e6
    return (results["expected"] - results["value"]).abs().to_numpy().reshape(SERIES, -1), cost


def main():
    random = np.random.default_rng(0)
    walks = random.normal(size=(SERIES, STEPS + 1)).cumsum(axis=1)
    values, plan = walks[:, :-1], walks[:, 1:] + random.normal(0, 0.1, (SERIES, STEPS))
    plan[:, 1000:] += 1000
    (alone, base), (mixed, cost) = run(values), run(values, plan=plan)
    for label, steps in (("While good", slice(1, 1000)), ("Once wrong", slice(1100, 1300))):
        ratios = mixed[:, steps].mean(axis=1) / alone[:, steps].mean(axis=1)
        print(f"{label}: {ratios.mean():.3f} of the error alone, and {ratios.max():.3f} at worst")
    print(f"CPU an observation: {base:.1f} µs alone, {cost:.1f} µs with one own expert")


if __name__ == "__main__":
    main()
