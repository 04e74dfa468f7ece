"""Print the tables of docs/problems.md: python -m benchmarks.accuracy.paging DATA_DIR"""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from benchmarks.accuracy.fleets import (
    SHOP_EVENT_AT,
    SHOP_EVENTS,
    Machine,
    notes_in,
    read_machines,
    shop,
)
from benchmarks.accuracy.tables import print_head, print_row
from growcast.formats.problem import Note
from growcast.model.default.time.calendar import MINUTE, WEEK
from growcast.pipeline.problems.backtest import events_of
from growcast.pipeline.problems.describe import places
from growcast.pipeline.problems.paging import ProblemOptions, metric_of
from growcast.pipeline.scores.pages import Paged, Truth, pages_in


def paged(notes: Iterable[Note], truth: Truth | None = None, **options) -> Paged:
    return pages_in(events_of(notes, ProblemOptions(**options)), truth)


def tripled(notes: list[Note]) -> list[Note]:
    """As if each series came three times, under one more label."""
    return [replace(n, series=f"{n.series[:-1]},part={part}}}") for n in notes for part in "abc"]


def machine_cells(machines: list[Machine], change: Callable = list) -> list[str]:
    runs = [paged(change(machine.notes), machine.truth) for machine in machines]
    events, found, false = (
        sum(getattr(run.score, name) for run in runs) for name in ("events", "found", "false_pages")
    )
    named = []
    for machine, run in zip(machines, runs, strict=True):
        for sent in (page.sent for page in run.pages):
            blamed = [
                m for a, b, some in machine.culprits if a <= sent.timestamp <= b for m in some
            ]
            named += [metric_of(sent.incidents[0].series) in blamed] * bool(blamed)
    weeks = sum(machine.truth.end - machine.truth.start for machine in machines) / WEEK
    f1 = 2 * found / (events + found + false)
    shares = (f"{share:.2f}" for share in (f1, found / events, np.mean(named)))
    return [*shares, f"{false / weeks:.1f}"]


def flags_of(machine: Machine) -> int:
    return sum(n.state == "flagged" and n.time >= machine.truth.start for n in machine.notes)


def team_cells(machines: list[Machine], **options) -> list[str]:
    """A page is true if one of its machines is in an event."""
    windows = {machine.name: machine.truth.windows for machine in machines}
    start, end = (max(machine.truth[at] for machine in machines) for at in (0, 1))
    run = paged((note for machine in machines for note in machine.notes), **options)
    sent = [page.sent for page in run.pages if page.sent.timestamp >= start]
    true = [
        any(a <= page.timestamp <= b for each in page.entities for a, b in windows[each["host"]])
        for page in sent
    ]
    flags, weeks = sum(map(flags_of, machines)), (end - start) / WEEK
    return [f"{flags / weeks:.0f}", f"{len(sent) / weeks:.1f}", f"{np.mean(true):.2f}"]


def shop_cells(event: str) -> list[str]:
    pages = [page.sent for page in paged(notes_in(shop(event))).pages]
    minutes = ", ".join(f"{(page.timestamp - SHOP_EVENT_AT) // MINUTE}" for page in pages)
    return [str(len(pages)), minutes, "; ".join(places(page.entities) for page in pages)]


def print_scores(directory: Path) -> None:
    fleets = {name: list(read_machines(directory / "fleet" / name)) for name in ("smd", "asd")}
    headings = "F1", "Events paged", "First is a culprit", "False pages a week"
    print_head("Each machine alone", *headings)
    for name, machines in fleets.items():
        print_row(f"{name.upper()}, {len(machines)} machines", *machine_cells(machines))
        print_row("With every series tripled", *machine_cells(machines, tripled))
    print_head("ASD as one team", "Flags a week", "Pages a week", "True")
    print_row("By default", *team_cells(fleets["asd"]))
    print_row("With no budget", *team_cells(fleets["asd"], pages_per_week=0))
    print_head("In a made-up shop", "Pages", "After minutes", "Naming")
    for event in SHOP_EVENTS:
        print_row(event.capitalize(), *shop_cells(event))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds fleet/smd/ and fleet/asd/")
    print_scores(parser.parse_args().data)
