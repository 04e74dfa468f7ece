"""The stage before the learner, which makes one series of those that a rule joins."""

import functools
import math

from growcast.formats.members import Aggregate, Member, Succession, Turn
from growcast.formats.observation import MAX_NAME_LENGTH, Blank, Observation, Rejection, Skip
from growcast.formats.snapshot import NEVER, Cursor
from growcast.formats.timestamps import LATEST
from growcast.pipeline import transforms
from growcast.pipeline.counters import deltas
from growcast.pipeline.joins import aggregation
from growcast.pipeline.joins.join import Join
from growcast.pipeline.joins.succession import follow_log, role_at, takes_over
from growcast.pipeline.learner import Learner
from growcast.pipeline.registry import DROPPED
from growcast.pipeline.rules import Rules
from growcast.pipeline.series import Partition, Series
from growcast.pipeline.timing import admit_time


def make_joiner(rules: Rules, learner: Learner) -> "Joiner | None":
    """Only those whose rules join series pay for it."""
    return Joiner(learner) if rules.joins() else None


class Joiner:
    def __init__(self, learner: Learner) -> None:
        self._learner, self._registry = learner, learner.registry
        self._join_of = functools.lru_cache(1 << 17)(self._find_join)
        self._record: tuple[Partition, int] | None = None
        self._item = 0

    def joins(self, partition: Partition, key: str | None) -> bool:
        """Whether a rule joins this series with others."""
        return bool(key and self._join_of(partition.name_of(key), key))

    def observe(
        self,
        partition: Partition,
        observation: Observation,
        key: str | None,
        sent: int,
        admit: bool = True,
    ) -> Rejection | Skip | None:
        """As `Learner.observe`, to which it passes on the joined series, and any other as it is."""
        timed = observation.timestamp is not None or 0 <= sent <= LATEST
        if not (key and timed and (found := self._join_of(partition.name_of(key), key))):
            return self._learner.observe(partition, observation, key, sent, admit)
        join, joined = found
        series = partition.series.get(joined)
        if series is None and admit:
            self._registry.origin = partition.name_of(joined), partition.name_of(key)
        if join.function is None:
            return self._take_turns(partition, observation, key, joined, sent, admit)

        if series is None and admit:
            admitted = self._registry.admit(partition, joined, "none", Cursor(identity=""))
            if not isinstance(admitted, Series):
                return admitted
            series = admitted
        if series is None or partition.position < series.known:
            return DROPPED
        partition.note_change(series)
        series.cursor.seen = max(sent, partition.clock)
        if not isinstance(state := series.members, Aggregate):
            state = series.members = Aggregate(subject=_subject(observation))
        refusal = self._add_sample(series, state, join, observation, key, sent)
        for time, value in aggregation.close_due(state, join):
            if math.isfinite(value):
                point = Observation(value, joined, time, "gauge")
                refusal = self._learner.observe(partition, point, joined, sent, admit) or refusal
            else:
                refusal = Rejection("not_finite", f"the aggregate at {time} overflows")
        return refusal

    def observe_blank(self, partition: Partition, blank: Blank, key: str | None, sent: int) -> None:
        """A member's sign of life is one of the series that it is joined into, too."""
        self._learner.observe_blank(partition, blank, key, sent)
        found = self._join_of(partition.name_of(key), key) if key else None
        if found and (series := partition.series.get(found[1])):
            join, time = found[0], sent if blank.timestamp is None else blank.timestamp
            if join.function:  # No further than the last point that a value would have closed.
                time = (time - join.wait) // join.every * join.every
            self._learner.note_life(series, time, sent)

    def _find_join(self, name: str, key: str) -> tuple[Join, str] | None:
        plan = self._registry.plan(name) if len(key) <= MAX_NAME_LENGTH else None
        if plan is None or plan.join is None or (joined := plan.join.key_of(key)) == key:
            return None
        return plan.join, joined

    def _add_sample(
        self,
        series: Series,
        state: Aggregate,
        join: Join,
        observation: Observation,
        key: str,
        sent: int,
    ) -> Rejection | Skip | None:
        if observation.identity:
            if _subject(observation) != state.subject:
                return Rejection("invalid_key", f"{key!r} names different metrics: set key_path")
            key = f"{key}/{observation.identity}"
        if (member := state.members.get(key)) is None:
            if len(state.members) >= aggregation.MAX_MEMBERS:
                limit = f"an aggregate has at most {aggregation.MAX_MEMBERS:,} members"
                return Rejection("max_series", limit)
            # Never by behaviour: members would change their unit one by one.
            counters = self._learner.counters
            member = Member(join.transform or counters.first_guess(key, observation)[0])
        cursor, stated = member.cursor, observation.timestamp
        time, before = sent if stated is None else stated, cursor.last_time
        latest = self._learner.latest(time, sent)
        if rejection := admit_time(cursor, time, stated is not None, latest, sent):
            deltas.note_refused(observation, cursor, time)
            return rejection
        state.members[key] = member
        cursor.steps += 1
        value = observation.value
        if member.transform != "none" or observation.count is not None:
            # A sample that waited would come after its point has been closed.
            transformed = transforms.value_of(
                observation, member.transform, cursor, time, may_wait=False
            )
            assert not isinstance(transformed, transforms.Settled)
            if cursor.delta and cursor.delta.own_end == time:
                series.await_next(key, cursor.delta, observation)
            if not isinstance(transformed, float):
                return transformed
            value = transformed
        return aggregation.add(state, join, member, time, value, before)

    def _take_turns(
        self,
        partition: Partition,
        observation: Observation,
        member: str,
        joined: str,
        sent: int,
        admit: bool,
    ) -> Rejection | Skip | None:
        """A rival's observations go to a series with its full name, until it takes over."""
        observe, series = self._learner.observe, partition.series.get(joined)
        state = series.members if series and isinstance(series.members, Succession) else None
        state = state or Succession()
        time = sent if observation.timestamp is None else observation.timestamp
        turn = Turn(member, time, partition.position, self._next_item(partition))
        if partition.position < series.known if series else not admit:
            # A replay. Other series may have this left to learn: a rival's, or a histogram's mean.
            key = {"current": joined, "rival": member}.get(role_at(state, turn))
            return observe(partition, observation, key, sent, False) if key else DROPPED

        follow_log(state, partition.position)
        last_time = series.cursor.value_time if series else NEVER
        changes = not state.turns or state.turns[-1].member != member
        if changes and series:
            partition.note_change(series)
        if changes:
            if not takes_over(state, turn, last_time, partition.replay_start()[0]):
                return observe(partition, observation, member, sent, admit)
            if series:
                series.cursor.raw_time = NEVER  # The new member's counter is another one.
            if admit and (own := partition.series.get(member)):
                self._registry.evict(partition, own)

        refusal = observe(partition, observation, joined, sent, admit)
        if series := partition.series.get(joined):
            series.members = state
            if last_time != NEVER and (gap := series.cursor.value_time - last_time) > 0:
                state.gap = min(gap, state.gap or gap) if changes else gap
        return refusal

    def _next_item(self, partition: Partition) -> int:
        """Number the samples of the present record that take turns."""
        record = partition, partition.position
        self._item = self._item + 1 if record == self._record else 0
        self._record = record
        return self._item


def _subject(observation: Observation) -> str:
    return observation.identity.partition("{")[0]
