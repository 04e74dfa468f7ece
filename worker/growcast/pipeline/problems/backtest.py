"""The problems of a backtest. A file's rows may come in any order, so its notes are sorted."""

from collections.abc import Iterable, Iterator

from growcast.formats.problem import Note, ProblemEvent
from growcast.model.default.time.calendar import MINUTE
from growcast.pipeline.problems.paging import ProblemOptions
from growcast.pipeline.problems.problems import Problems


def events_of(notes: Iterable[Note], options: ProblemOptions) -> Iterator[ProblemEvent]:
    """The data's own time stands in for that which a worker would have waited."""
    log = sorted(notes, key=lambda note: (note.time, note.series))
    problems, last = Problems(options), log[0].time if log else 0
    for note in log:
        if note.time - last >= MINUTE:
            yield from problems.flush(note.time - last)
            last = note.time
        yield from problems.add(note)
    yield from problems.flush()
