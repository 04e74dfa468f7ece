"""The metrics of each entity that have just been disturbed, with or without an incident."""

from growcast.formats.problem import Note
from growcast.model.default.time.calendar import MINUTE
from growcast.pipeline.problems.level import AGREEING, WINDOW
from growcast.pipeline.problems.paging import metric_of
from growcast.pipeline.problems.state import digest

Disturbances = dict[str, dict[str, tuple[int, int, float]]]

_MOST_ENTITIES = 600
"""They take up to some 110 KB of the stored state."""


def note_disturbance(disturbances: Disturbances, entity: str, note: Note) -> None:
    """It counts for a step or a minute, and for notes that lag. Only the largest can matter."""
    known = {m: it for m, it in disturbances.pop(entity, {}).items() if it[1] >= note.time}
    metric = digest(metric_of(note.series))
    if note.disturbance >= known.get(metric, (0, 0, 0.0))[2]:
        known[metric] = note.time - WINDOW, note.time + max(note.step, MINUTE), note.disturbance
    disturbances[entity] = dict(sorted(known.items(), key=lambda it: -it[1][2])[: 2 * AGREEING])
    oldest = next(iter(disturbances))
    over = all(until < note.time for _, until, _ in disturbances[oldest].values())
    if over or len(disturbances) > _MOST_ENTITIES:
        del disturbances[oldest]


def sizes_at(disturbances: Disturbances, entity: str, time: int) -> dict[str, float]:
    known = disturbances.get(entity, {}).items()
    return {metric: size for metric, (start, until, size) in known if start <= time <= until}
