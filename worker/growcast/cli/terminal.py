"""Tables, numbers and progress for a person at a terminal."""

import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

from rich.cells import cell_len, set_cell_size
from rich.console import Console, ConsoleOptions, RenderableType
from rich.progress import Progress
from rich.text import Text

from growcast.formats.files.reader import RowSource
from growcast.formats.observation import Item
from growcast.formats.timestamps import EPOCH, MILLISECOND
from growcast.model.default.time.calendar import DAY, HOUR, MINUTE, SECOND
from growcast.monitoring.logs import printable
from growcast.pipeline.table import PassedOver


def console(file: TextIO | None = None) -> Console:
    """Prints text as it is, and never folds a table for a pipe."""
    file = file or sys.stdout
    return Console(
        file=file,
        markup=False,
        emoji=False,
        highlight=False,
        soft_wrap=False,
        width=None if file.isatty() else 10_000,
    )


class _Table:
    def __init__(self, rows: list[list[str]]) -> None:
        self._rows = rows

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Text]:
        longest, *widths = (max(map(cell_len, each)) for each in zip(*self._rows, strict=True))
        gap = 2 if longest + sum(widths) + 2 * len(widths) <= options.max_width else 1
        widths = [gap + width for width in widths]
        room = min(longest, max(0, options.max_width - sum(widths)))
        for index, (name, *cells) in enumerate(self._rows):
            if cell_len(name) > room:
                yield Text(name, overflow="fold")
                name = ""
            padded = (
                " " * (width - cell_len(cell)) + cell
                for cell, width in zip(cells, widths, strict=True)
            )
            yield Text((set_cell_size(name, room) + "".join(padded)).rstrip())
            if index == 0:
                rule = "-" if options.ascii_only else "─"
                yield Text(rule * min(room + sum(widths), options.max_width))


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> RenderableType:
    """The first column is a name; the others are numbers.

    Where rich's own table would squeeze every column, a long name gets a line to itself.
    """
    return _Table([[printable(cell) for cell in row] for row in (headers, *rows)])


def number(value: float | None, spec: str = ".5g") -> str:
    return format(value, spec) if value is not None and math.isfinite(value) else "-"


def moment(milliseconds: int) -> str:
    when = EPOCH + milliseconds * MILLISECOND
    return when.isoformat(timespec="seconds").replace("+00:00", "Z")


def lapse(milliseconds: int) -> str:
    """A length of time, roughly.

    >>> [lapse(milliseconds) for milliseconds in (1500, 300_000, 9_000_000)]
    ['1.5s', '5m', '2.5h']
    """
    units = ("d", DAY), ("h", HOUR), ("m", MINUTE)
    unit, size = next((each for each in units if milliseconds >= 2 * each[1]), ("s", SECOND))
    return f"{round(milliseconds / size, 1):g}{unit}"


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a way to show the share done: a bar on a terminal, else a line every ten seconds."""
    bar = Progress(
        console=console(sys.stderr),
        transient=True,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    )
    task, told = bar.add_task(label, total=1), bar.get_time()

    def show(share: float) -> None:
        nonlocal told
        bar.update(task, completed=share)
        if bar.disable and bar.get_time() > told + 10:
            told = bar.get_time()
            print(f"{label}: {share:.0%}", file=sys.stderr)

    with bar:
        yield show


def with_progress(source: RowSource, label: str) -> Iterator[tuple[int, Item]]:
    with progress_bar(label) as show:
        for count, row in enumerate(source.rows()):
            if count % 256 == 0:
                show(source.progress())
            yield row


def describe_passed_over(passed: PassedOver) -> Iterator[str]:
    for reason, count in passed.counts.items():
        lines = passed.lines[reason]
        where = ", ".join(map(str, lines)) + (", ..." if count > len(lines) else "")
        detail = f" ({passed.details[reason]})" if reason in passed.details else ""
        place = f": line{'s' * (len(lines) > 1)} {where}" if any(lines) else ""
        yield printable(f"Passed over {count} as {reason}{place}{detail}")
