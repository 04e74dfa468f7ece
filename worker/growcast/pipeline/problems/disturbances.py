"""The metrics of each entity that have just been disturbed, with or without an incident."""

from growcast.formats.problem import Note
from growcast.model.default.time.calendar import MINUTE
from growcast.pipeline.problems.level import AGREEING
from growcast.pipeline.problems.paging import metric_of

Disturbances = dict[str, dict[str, tuple[int, float]]]

_MOST_ENTITIES = 1000


def note_disturbance(disturbances: Disturbances, entity: str, note: Note) -> None:
    """It counts for a step, or a minute. Only the few largest can matter."""
    known = {m: it for m, it in disturbances.pop(entity, {}).items() if it[0] >= note.time}
    metric = metric_of(note.series)
    if note.disturbance >= known.get(metric, (0, 0.0))[1]:
        known[metric] = note.time + max(note.step, MINUTE), note.disturbance
    disturbances[entity] = dict(sorted(known.items(), key=lambda it: -it[1][1])[: 2 * AGREEING])
    oldest = next(iter(disturbances))
    if len(disturbances) > _MOST_ENTITIES or not sizes_at(disturbances, oldest, note.time):
        del disturbances[oldest]


def sizes_at(disturbances: Disturbances, entity: str, time: int) -> dict[str, float]:
    return {m: size for m, (until, size) in disturbances.get(entity, {}).items() if until >= time}
