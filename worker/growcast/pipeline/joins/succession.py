"""Which member feeds a series whose name has lost the labels that tell its members apart.

One does at a time. Another takes over when that one's next sample is due and has not come.
"""

from typing import Literal

from growcast.formats.members import Succession, Turn
from growcast.pipeline.joins.aggregation import LOOKBACK

_DUE = 0.9
"""Of the gap between samples. Under 1, as a restart shifts their phase a little."""
_OVERDUE = 2.5
"""The same for a member that has run beside the current one, which may miss one sample."""


def takes_over(state: Succession, turn: Turn, last_time: int, replay_start: int) -> bool:
    """Judge a sample from any member but the current one. `last_time` is the series'."""
    gap, known = state.gap or LOOKBACK, turn.member in state.rivals
    if not known:
        _forget_rivals(state, last_time, gap)
    if state.turns:
        if turn.time - last_time < gap * (_OVERDUE if known else _DUE):
            state.rivals[turn.member] = turn.time
            return False
        state.rivals[state.turns[-1].member] = last_time
    state.rivals.pop(turn.member, None)
    state.turns.append(turn)
    while len(state.turns) > 1 and state.turns[1].offset < replay_start:
        del state.turns[0]
    return True


def role_at(state: Succession, sample: Turn) -> Literal["current", "rival", "former"]:
    """What a member was when it sent a sample that is being replayed.

    A `former` rival took over later in the same record, which ended the series that it fed.
    """
    before = [turn.member for turn in state.turns if turn.place <= sample.place]
    if before[-1:] == [sample.member]:
        return "current"
    later = [(turn.member, turn.offset) for turn in state.turns[len(before) :]]
    return "former" if (sample.member, sample.offset) in later else "rival"


def follow_log(state: Succession, offset: int) -> None:
    """Offsets start again when a topic is recreated, or the series moves to another."""
    if state.turns and (current := state.turns[-1]).offset > offset:
        state.turns = [Turn(current.member, current.time, 0)]


def _forget_rivals(state: Succession, now: int, gap: int) -> None:
    horizon = now - max(LOOKBACK, _OVERDUE * gap)
    state.rivals = {member: time for member, time in state.rivals.items() if time >= horizon}
