"""A series that stops while its service gains another of the same metric was replaced."""

from growcast.formats.problem import Note
from growcast.model.default.time.calendar import HOUR

Arrivals = dict[str, list[int]]

_OVERLAP = HOUR
"""How long a new series may run beside the one that it replaces."""
_MOST_KINS, _MOST_ARRIVALS = 2000, 100


def note_arrival(arrivals: Arrivals, kin: str, time: int) -> None:
    """The latest are kept. `kin` is what the series has in common with those it could replace."""
    times = [at for at in arrivals.pop(kin, ()) if abs(time - at) <= 2 * _OVERLAP]
    arrivals[kin] = [*times[1 - _MOST_ARRIVALS :], time]
    if len(arrivals) > _MOST_KINS:
        del arrivals[next(iter(arrivals))]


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
