"""Which member feeds a series whose name has lost the labels that tell its members apart.

One does at a time. Another takes over when that one's next sample is due and has not come.
"""

from typing import Literal

from growcast.formats.members import Succession, Turn
from growcast.pipeline.aggregation import LOOKBACK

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


def role_at(state: Succession, member: str, time: int) -> Literal["current", "rival", "former"]:
    """What a member was when it sent an earlier sample. A `former` rival has since taken over."""
    before = [turn.member for turn in state.turns if turn.time <= time]
    if before[-1:] == [member]:
        return "current"
    return "former" if any(t.member == member and t.time > time for t in state.turns) else "rival"


def _forget_rivals(state: Succession, now: int, gap: int) -> None:
    horizon = now - max(LOOKBACK, _OVERDUE * gap)
    state.rivals = {member: time for member, time in state.rivals.items() if time >= horizon}
