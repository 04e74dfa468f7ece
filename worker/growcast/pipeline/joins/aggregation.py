"""Members' samples in; the points of their aggregate out, on a time grid.

A point's value depends on the samples up to its deadline, `wait` after its time, and not on the
order in which they came. It is closed once most members are past that deadline, so that one member
whose clock is ahead does not make all the others late.
"""

import math
from collections.abc import Iterator

from growcast.formats.members import Aggregate, Member, Samples
from growcast.formats.observation import Rejection
from growcast.pipeline.joins.join import Join
from growcast.pipeline.timing import JUMP

MAX_MEMBERS = 10_000
MAX_WAITING = 1_000_000
"""Beyond so many waiting samples a point closes early, so that the snapshot fits in a record."""
MAX_AHEAD = 256
"""The steps that a member may hold beyond those of the wait."""
LOOKBACK = 300_000
"""The oldest value that may stand in for a missing one, in milliseconds; as in Prometheus."""
_ROUNDS = 3
"""Members that stay silent while the others send this many samples each are not waited for."""


def add(
    state: Aggregate, join: Join, member: Member, time: int, value: float, before: int
) -> Rejection | None:
    """Take in a sample. `before` is the time of the member's sample before it."""
    point = -(-time // join.every) * join.every
    if point <= state.closed:
        return Rejection("late", f"the aggregate's point at {point} is closed: raise its wait")
    was_past = state.oldest is not None and _is_past(member, state.oldest + join.wait)
    if stepped_back := next(reversed(member.pending), point) > point:
        kept = {at: each for at, each in member.pending.items() if at < point}
        state.waiting -= len(member.pending) - len(kept)
        member.pending = kept
    gap = time - before if 0 < time - before <= LOOKBACK else 0
    if samples := member.pending.get(point):
        samples.last_time, samples.last, samples.gap = time, value, gap
        samples.total += value
        samples.count += 1
        samples.peak = max(samples.peak, value)
    elif len(member.pending) >= MAX_AHEAD + join.wait // join.every:
        return Rejection("future_timestamp", f"the time {time} is far ahead of the aggregate's")
    else:
        if (done := member.pending.get(point - join.every)) and done.count > 1:
            # Its last value will stand in for no missing one, so one number is all that is left.
            done.last = done.total = done.peak = _value_of(done, join)
            done.count = 1
        member.pending[point] = Samples(time, time, value, gap, value, 1, value)
        state.waiting += 1

    if state.oldest is None or point < state.oldest or stepped_back:
        _find_oldest(state, join)
    elif time > state.oldest + join.wait and not was_past:
        state.passed += 1
    assert state.oldest is not None
    state.run = state.run + 1 if time > state.oldest + join.wait else 0
    return None


def close_due(state: Aggregate, join: Join) -> Iterator[tuple[int, float]]:
    """The time and value of each point that is now complete."""
    while state.oldest is not None and (state.passed or state.waiting > MAX_WAITING):
        point = state.oldest
        if 2 * state.passed > (state.counted or len(state.members)) or state.waiting > MAX_WAITING:
            state.run = 0
        elif state.run < state.passed * (JUMP if _is_jump(state, join) else _ROUNDS):
            return
        state.waiting -= sum(point in member.pending for member in state.members.values())
        values = [
            value
            for member in state.members.values()
            if (value := _value_at(member, join, point)) is not None
        ]
        state.closed, state.counted = point, len(values)
        _forget(state, join)
        _find_oldest(state, join)
        yield point, _combine(join, values)


def _is_jump(state: Aggregate, join: Join) -> bool:
    return bool(state.counted) and (state.oldest or 0) - state.closed > JUMP * join.every


def _is_past(member: Member, deadline: int) -> bool:
    return bool(member.pending) and next(reversed(member.pending.values())).last_time > deadline


def _find_oldest(state: Aggregate, join: Join) -> None:
    members = state.members.values()
    oldest = state.oldest = min((next(iter(m.pending)) for m in members if m.pending), default=None)
    state.passed = 0 if oldest is None else sum(_is_past(m, oldest + join.wait) for m in members)


def _value_at(member: Member, join: Join, point: int) -> float | None:
    """A member with no sample in the step keeps its last value, if it is only slow or jittery."""
    if samples := member.pending.pop(point, None):
        member.previous = samples
        return _value_of(samples, join)
    previous, following = member.previous, next(iter(member.pending.values()), None)
    if previous is None or (age := point - previous.last_time) > max(LOOKBACK, 2 * join.every):
        return None
    came_in_time = following is not None and following.first_time <= point + join.wait
    return previous.last if age < previous.gap or came_in_time else None


def _value_of(samples: Samples, join: Join) -> float:
    return samples.peak if join.function == "max" else samples.total / samples.count


def _forget(state: Aggregate, join: Join) -> None:
    horizon = state.closed - max(LOOKBACK, 2 * join.every)
    for key in [
        key
        for key, member in state.members.items()
        if not member.pending and member.cursor.last_time + _memory(member) < horizon
    ]:
        del state.members[key]


def _memory(member: Member) -> int:
    """A counter that is sampled seldom must be remembered for longer, or it never gives a rate."""
    return 0 if member.previous and member.previous.gap else 12 * LOOKBACK


def _combine(join: Join, values: list[float]) -> float:
    if join.function == "max":
        return max(values) + 0.0  # Of 0.0 and -0.0, `max` would return the first.
    try:
        total = math.fsum(values)  # Exact, and so the same in any order.
    except (OverflowError, ValueError):
        return math.inf
    return total / len(values) if join.function == "mean" else total
