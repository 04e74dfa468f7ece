"""Which timestamps a series accepts.

Times must move forward, but a series returns to earlier ones when its clock is put right. That must
be told from input that is sent again, which is refused.
"""

from growcast.formats.observation import Rejection
from growcast.formats.snapshot import NEVER, Cursor
from growcast.model.default.time.calendar import HOUR

JUMP = 20
"""A gap this many times the one before is a jump."""
TRIAL_STEPS = 10
"""For so many steps after a jump, the series may go on from before it."""
LATE_RUN = 3
"""A series returns only for this many late observations in a row, in order."""
_SHIFTS_A_JUMP = 5
"""A gap of a fifth of a jump is remembered, in case the clock is later shifted back by it."""


def latest_time(cursor: Cursor, latest: int, sent: int, previous_sent: int) -> int:
    """Bring `latest` back, if the record's own time, on which it rests, is doubtful.

    A producer stamps its records with its own clock. Where the record before, another's, has just
    shown that time has not moved on, that one's time counts instead.
    """
    if (
        0 < previous_sent < sent - HOUR
        and cursor.usual_gap
        and previous_sent != cursor.sent
        and previous_sent >= cursor.last_time - cursor.usual_gap
    ):
        return latest - (sent - previous_sent)
    return latest


def admit_time(
    cursor: Cursor, time: int, stated: bool, latest: int, sent: int = -1
) -> Rejection | None:
    """Move the cursor to `time`, or say why not.

    `stated` is false for a time taken from the Kafka record, which a burst may share. `latest` is
    the furthest that a jump may go, and `sent` is the record's time.
    """
    cursor.sent = sent
    gap = time - cursor.last_time
    if 0 < gap <= cursor.usual_gap:
        if gap * _SHIFTS_A_JUMP > cursor.usual_gap:
            _note_shift(cursor, time, gap)
        cursor.usual_gap = JUMP * gap
    elif gap > 0:
        if time > latest:
            return Rejection("future_timestamp", f"the time {time} is far in the future")
        _start_trial(cursor, time, gap)
    elif gap == 0:
        if stated:
            return Rejection("repeated_timestamp", f"the series has a value at {time} already")
    elif _is_put_right(cursor, time, sent):
        cursor.usual_gap, cursor.shift, cursor.shifted_to = 0, 0, NEVER
    else:
        return Rejection("late", f"the time {time} is before the series' last, {cursor.last_time}")
    cursor.last_time = time
    cursor.skew = time - sent
    cursor.late_run = 0
    return None


def _start_trial(cursor: Cursor, time: int, gap: int) -> None:
    if cursor.steps - cursor.jump_step > TRIAL_STEPS:
        cursor.jump_from = cursor.last_time
    cursor.jump_step = cursor.steps
    if cursor.last_time == NEVER:
        cursor.shifted_to = time
        return
    if cursor.usual_gap:
        _note_shift(cursor, time, gap)
    cursor.usual_gap = JUMP * (cursor.usual_gap or gap)


def _note_shift(cursor: Cursor, time: int, gap: int) -> None:
    """A shorter gap displaces a longer one only once that is further back than its own length."""
    if max(gap, time - cursor.shifted_to) > cursor.shift:
        cursor.shift, cursor.shifted_to = gap, time


def _is_put_right(cursor: Cursor, time: int, sent: int) -> bool:
    spacing, back = time - cursor.late_time, cursor.last_time - time
    cursor.late_run = cursor.late_run + 1 if spacing > 0 else 1
    cursor.late_time = time
    if cursor.late_run < LATE_RUN:
        return False
    # The series ran ahead of its records' times, and now agrees with them.
    if 2 * abs(time - sent) < cursor.skew:
        return True
    # Observations that are merely sent again lie only a few of their own steps back.
    on_trial = cursor.steps - cursor.jump_step <= TRIAL_STEPS
    if on_trial and time > cursor.jump_from and back > JUMP * spacing:
        return True

    agrees = 2 * abs(time - sent) < back
    if not cursor.shift:  # The clock may have been wrong from the first observation on.
        return agrees and time < cursor.shifted_to
    if 2 * abs(cursor.skew) < back and not agrees:  # The records' times say that it was right.
        return False
    # A clock goes back by what it gained, or by less if its host was down meanwhile. Data that
    # fills an outage's gap goes back further.
    excess = back + (cursor.late_run + 1) * spacing - cursor.shift
    if cursor.shifted_to - cursor.shift < time < cursor.shifted_to:
        return excess <= spacing
    return cursor.late_run == LATE_RUN and abs(excess) <= spacing
