"""The problems of a backtest. A file's rows may come in any order, so its notes are sorted last."""

from collections.abc import Iterator

from growcast.formats.problem import Note, ProblemEvent
from growcast.model.default.time.calendar import MINUTE
from growcast.pipeline.batch import Forecasts
from growcast.pipeline.problems.notes import notes_of
from growcast.pipeline.problems.paging import ProblemOptions
from growcast.pipeline.problems.problems import Problems


class NoteLog:
    def __init__(self) -> None:
        self.notes: list[Note] = []

    def add(self, forecasts: Forecasts) -> None:
        self.notes += (note for _, note in notes_of(forecasts))

    def events(self, options: ProblemOptions) -> Iterator[ProblemEvent]:
        """The data's own time stands in for that which a worker would have waited."""
        self.notes.sort(key=lambda note: (note.time, note.series))
        problems, last = Problems(options), self.notes[0].time if self.notes else 0
        for note in self.notes:
            if note.time - last >= MINUTE:
                yield from problems.flush(note.time - last)
                last = note.time
            yield from problems.add(note)
        yield from problems.flush()
