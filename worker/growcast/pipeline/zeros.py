"""The first stage of observations that declare a type: it makes the zeros that deltas leave out.

OpenTelemetry exports no delta for an interval with no events. So where a source has exported
without one, and then exports again, the delta was 0. Until then its point may be on its way.

What a series gets depends on its own state and on the input alone, and never on the state of
another series. So a replay repeats it, whenever each of them had its snapshot.
"""

import functools

from growcast.formats.counter_state import DeltaState
from growcast.formats.members import Aggregate
from growcast.formats.observation import Blank, Observation, Rejection, Skip
from growcast.model.default.time.calendar import DAY, HOUR
from growcast.pipeline.counters.awaited import Place, last_export, least_gap, source_of
from growcast.pipeline.joins.joiner import Joiner
from growcast.pipeline.learner import Learner
from growcast.pipeline.series import Partition, Series

LONGEST_RUN = 8 * DAY
"""Zeros stop this long after the series' own last point, so a weekly event keeps them going."""
_LONGEST_MEMBER_RUN = HOUR
"""An aggregate has room for few members, and needs only one of each source to go on."""
_CLOCK_ERROR = 300_000
"""An export that lies so far beyond both the next one and its record was by a wrong clock."""


class Zeros:
    def __init__(self, learner: Learner, joiner: Joiner | None, now: int = 0) -> None:
        """`now` is for a file, whose rows may come in any order."""
        self._now = now
        self._learner, self._next_stage = learner, joiner or learner

    def observe(
        self,
        partition: Partition,
        observation: Observation,
        key: str | None,
        sent: int,
        admit: bool = True,
    ) -> Rejection | Skip | None:
        """As `Learner.observe`, once the observation has shown that its source goes on."""
        if key and observation.timestamp is not None and partition.awaited.sources:
            self.note_export(partition, source_of(key), observation.timestamp, sent)
        return self._next_stage.observe(partition, observation, key, sent, admit)

    def note_export(self, partition: Partition, source: str, time: int, sent: int) -> None:
        awaited, horizon = partition.awaited, max(time, sent, self._now) + _CLOCK_ERROR
        if awaited.has_doubled:
            awaited.sweep(functools.partial(_find, partition))
        if time > self._learner.latest(time, sent):
            return
        if not (due := awaited.take_due(source, time, horizon)):
            return
        absent: list[tuple[Place, Series, DeltaState]] = []
        newest: dict[Series, int] = {}
        for place in sorted(due):
            state = _find(partition, place)
            if state is None or state.key is None:
                continue
            series, last = partition.series[place[0]], last_export(state)
            is_due = last + least_gap(state) <= time or last > horizon
            if is_due and source_of(state.key) == source and partition.position >= series.known:
                absent.append((place, series, state))
                newest[series] = max(newest.get(series, state.own_end), state.own_end)
            else:
                awaited.add(place, state)
        for place, series, state in absent:
            partition.note_change(series)
            if last_export(state) > horizon:
                state.end, state.missed = min(state.end, time - state.step), None
            is_spare = state.own_end < newest[series]
            self._pass_interval(series, place[1], state, time, sent)
            if time - state.own_end > (_LONGEST_MEMBER_RUN if is_spare else LONGEST_RUN):
                state.key = None
                if not is_spare:
                    series.cursor.ended_at = series.cursor.last_time
            awaited.add(place, state)

    def _pass_interval(
        self, series: Series, member: str, state: DeltaState, time: int, sent: int
    ) -> None:
        missed, state.missed = state.missed, time
        partition = series.partition
        if (
            missed is not None
            and state.step
            and not state.is_mean
            and missed - state.lag >= state.end + least_gap(state)
        ):
            state.end = missed - state.lag
            zero = Observation(0.0, None, state.end, "delta", identity=state.identity)
            if member:
                self._next_stage.observe(partition, zero, state.key, sent, False)
            else:
                self._learner.observe(partition, zero, series.key, sent, False)
        if member:
            self._next_stage.observe_blank(partition, Blank(state.key, time), state.key, sent)
        else:
            self._learner.note_life(series, time, sent)


def _find(partition: Partition, place: Place) -> DeltaState | None:
    if (series := partition.series.get(place[0])) is None:
        return None
    if place[1] and isinstance(series.members, Aggregate):
        member = series.members.members.get(place[1])
        return member.cursor.delta if member else None
    return series.cursor.delta
