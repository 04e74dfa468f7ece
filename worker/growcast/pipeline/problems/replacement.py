"""A series that stops while its service gains another of the same metric was replaced."""

from growcast.formats.payloads.names import format_labels
from growcast.formats.problem import Labels, Note
from growcast.model.default.time.calendar import DAY, HOUR
from growcast.pipeline.problems.paging import metric_of, service_of

Arrivals = dict[str, list[int]]

_OVERLAP = HOUR
"""How long a new series may run beside the one that it replaces."""
_MOST_KINS, _MOST_ARRIVALS = 2000, 100


def kin_of(series: str, labels: Labels, team: Labels) -> str:
    """What a series has in common with those that it could replace."""
    return metric_of(series) + format_labels(service_of(labels) | team)


def note_arrival(arrivals: Arrivals, kin: str, time: int) -> None:
    """The latest are kept."""
    times = [at for at in arrivals.pop(kin, ()) if abs(time - at) <= 2 * _OVERLAP]
    arrivals[kin] = [*times[1 - _MOST_ARRIVALS :], time]
    if len(arrivals) > _MOST_KINS:
        del arrivals[next(iter(arrivals))]


def forget_arrivals(arrivals: Arrivals, time: int) -> None:
    """Within a day, the series that they replace has been found silent."""
    while arrivals and max(arrivals[oldest := next(iter(arrivals))], default=-DAY) < time - DAY:
        del arrivals[oldest]


def take_replacement(arrivals: Arrivals, kin: str, silence: Note) -> bool:
    """Whether a series has come in place of a silent one. Each stands in for only one."""
    times = arrivals.get(kin, [])
    found = next((time for time in times if replaces(time, silence)), None)
    if found is not None:
        times.remove(found)
    return found is not None


def replaces(time: int, silence: Note) -> bool:
    """One that began nearer to the silent series' start than to its end is only its sibling."""
    return -min(_OVERLAP, silence.age / 2) <= time - silence.since <= _OVERLAP
