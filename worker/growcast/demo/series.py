"""What `feed` sends: public data that statsmodels ships, and a series named as synthetic."""

import csv
import importlib.util
import itertools
import math
import random
from collections.abc import Iterator
from pathlib import Path


def demo_series() -> dict[str, Iterator[float]]:
    """Endless values by name. A real series starts over when it ends."""
    gdp = _column("macrodata", "realgdp")
    real = {
        "us-gdp-growth": [100 * (after / before - 1) for before, after in itertools.pairwise(gdp)],
        "us-unemployment": _column("macrodata", "unemp"),
        "mauna-loa-co2": _column("co2", "co2"),
        "sunspots": _column("sunspots", "SUNACTIVITY"),
        "nile-flow": _column("nile", "volume"),
        "el-nino": [float(month) for row in _rows("elnino") for month in list(row.values())[1:]],
    }
    looped = {name: itertools.cycle(values) for name, values in real.items()}
    return {**looped, "synthetic-cpu": _synthetic()}


def _rows(dataset: str) -> list[dict[str, str]]:
    # Read straight from its files: importing statsmodels takes seconds.
    spec = importlib.util.find_spec("statsmodels")
    assert spec and spec.origin
    path = Path(spec.origin).parent / "datasets" / dataset / f"{dataset}.csv"
    return list(csv.DictReader(path.read_text().splitlines()))


def _column(dataset: str, name: str) -> list[float]:
    return [float(row[name]) for row in _rows(dataset) if row[name]]


def _synthetic() -> Iterator[float]:
    """A wave that changes regime every 500 steps, and falls to 0 for 100 steps in each."""
    noise = random.Random(1)
    for step in itertools.count():
        regime, within = divmod(step, 500)
        level, swing, period = ((40, 8, 48), (62, 4, 20))[regime % 2]
        wave = level + swing * math.sin(math.tau * step / period)
        yield 0.0 if 250 <= within < 350 else wave + noise.gauss(0, 1)
