"""A series that stops while its service gains another of the same metric was replaced."""

from growcast.formats.payloads.names import format_labels
from growcast.formats.problem import Labels, Note
from growcast.model.default.time.calendar import DAY, HOUR, MINUTE
from growcast.pipeline.problems.paging import metric_of, service_of
from growcast.pipeline.problems.state import Arrival, State, digest

_OVERLAP = HOUR
"""How long a new series may run beside the one that it replaces."""
_STRETCH = 5 * MINUTE
"""Series that begin in one are only counted, as a host can have hundreds of one metric."""
_MOST_ARRIVALS = 8000
"""They take up to some 160 KB of the stored state."""


def kin_of(series: str, labels: Labels, team: Labels) -> str:
    """What a series has in common with those that it could replace."""
    return digest(metric_of(series) + format_labels(service_of(labels) | team))


def note_arrival(state: State, kin: str, time: int) -> None:
    """The latest are kept."""
    arrivals, key = state.arrivals, f"{kin} {time // _STRETCH}"
    known = arrivals.pop(key, None)
    arrivals[key] = Arrival(time, known.count + 1 if known else 1, state.clock)
    if len(arrivals) > _MOST_ARRIVALS:
        del arrivals[next(iter(arrivals))]


def forget_arrivals(state: State, time: int) -> None:
    """Within a day, the series that they replace has been found silent.

    A note's time may be wrong, so the state's own clock must have gone on too.
    """
    while state.arrivals:
        key, oldest = next(iter(state.arrivals.items()))
        if time - oldest.time <= DAY or state.clock - oldest.heard <= 2 * _OVERLAP:
            return
        del state.arrivals[key]


def take_replacement(state: State, kin: str, silence: Note) -> bool:
    """Whether a series has come in place of a silent one. Each stands in for only one."""
    first, last = ((silence.since + side) // _STRETCH for side in (-_OVERLAP, _OVERLAP))
    for key in (f"{kin} {stretch}" for stretch in range(first, last + 1)):
        if (found := state.arrivals.get(key)) and replaces(found.time, silence):
            found.count -= 1
            if not found.count:
                del state.arrivals[key]
            return True
    return False


def replaces(time: int, silence: Note) -> bool:
    """One that began nearer to the silent series' start than to its end is only its sibling."""
    return -min(_OVERLAP, silence.age / 2) <= time - silence.since <= _OVERLAP
