"""Many series at once: labelled machines, a made-up shop, and the notes that they give."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from growcast.formats.observation import Observation
from growcast.formats.problem import Note
from growcast.model.default.time.calendar import DAY, MINUTE, SECOND
from growcast.pipeline.batch import BankQueue
from growcast.pipeline.learner import Learner
from growcast.pipeline.problems.notes import notes_of
from growcast.pipeline.registry import Registry
from growcast.pipeline.rules import Rules
from growcast.pipeline.scores.events import MARGIN, events_in
from growcast.pipeline.scores.pages import Truth
from growcast.pipeline.series import Partition
from growcast.settings.schema import Settings


def notes_in(table: pd.DataFrame, settings: Settings | None = None) -> list[Note]:
    """Of a table with a column for each series, by epoch milliseconds. Each is learned at once."""
    settings, partition, notes = settings or Settings(), Partition(topic=""), []
    learner = Learner(Registry(Rules(settings, settings.rules).plan, table.shape[1]), 0, "declared")
    for name, column in table.items():
        sent = column.dropna().astype(float)
        (first, *times), (value, *values) = sent.index.tolist(), sent.tolist()
        learner.observe(partition, Observation(key=name, timestamp=first, value=value), name, first)
        series, count = partition.series[name], len(times)
        rest = BankQueue([series] * count, [name] * count, [series.slot] * count, times, values)
        for forecasts in (*learner.flush(), rest.run(series.bank)):
            notes += (note for _, note in notes_of(forecasts))
    return notes


@dataclass(frozen=True)
class Machine:
    name: str
    notes: list[Note]
    truth: Truth
    culprits: list[tuple[int, int, list[str]]]
    """The metrics that are to blame between two times."""


def read_machines(folder: Path) -> Iterator[Machine]:
    for name, given in json.loads((folder / "truth.json").read_text()).items():
        table = pd.read_csv(folder / f"{name}.csv.gz", index_col=0)
        step, start = given["step"] * SECOND, given["scored_from"] * SECOND
        rows = (
            row
            for first, last in given["labelled"]
            for row in range(first * SECOND // step, last * SECOND // step + 1)
        )
        windows = [((a - MARGIN) * step, (b + MARGIN) * step) for a, b in events_in(rows)]
        culprits = [
            (first * SECOND - MARGIN * step, last * SECOND + MARGIN * step, metrics)
            for first, last, metrics in given["culprits"]
        ]
        notes = notes_in(table.set_axis(table.index * SECOND))
        yield Machine(name, notes, Truth(start, given["end"] * SECOND, windows), culprits)


SHOP_EVENTS = ("nothing", "slow database", "orders stop", "a pod stops", "rolling deploy")
SHOP_EVENT_AT = 1_741_785_600_000
_SERVICES, _PODS = ("web", "basket", "payments", "stock"), 4


def shop(event: str, days: int = 9, seed: int = 0) -> pd.DataFrame:
    """A value a minute, up to an hour after the event. That comes at the busiest time of day."""
    random = np.random.default_rng(seed)
    since = np.arange(-days * DAY, 60 * MINUTE, MINUTE)
    load, began = 0.25 + 0.75 * np.cos(np.pi * since / DAY) ** 4, since >= 0
    orders = random.poisson(70 * load) * ~(began & (event == "orders stop"))
    columns = {"orders{service=payments}": orders}
    for service in _SERVICES:
        slow = began & (since < 20 * MINUTE) & (event == "slow database" and service != "web")
        short = began & (event == "a pod stops" and service == "web")
        for pod in range(_PODS):
            busy = load * np.where(short, _PODS / (_PODS - 1), 1)
            metrics = {
                "requests": random.normal(300, 9, len(since)) * busy,
                "failures": random.poisson(2 * busy * (1 + 24 * slow)),
                "seconds": random.lognormal(-2, 0.07, len(since)) * (1 + 6 * slow),
                "cores": random.normal(1, 0.04, len(since)) * (0.2 + busy) * (1 + slow / 2),
            }
            replaced = (since >= 3 * pod * MINUTE) & (event == "rolling deploy")
            for version, runs in enumerate((~replaced & ~(short & (pod == 0)), replaced)):
                for metric, values in metrics.items() if runs.any() else ():
                    name = f"{metric}{{pod={service}-{version}{pod},service={service}}}"
                    columns[name] = np.where(runs, values, np.nan)
    return pd.DataFrame(columns, SHOP_EVENT_AT + since)
