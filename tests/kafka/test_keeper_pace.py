"""When the keeper flushes, and how much time it then says has passed."""

from growcast.kafka.problems.pace import Pace


def flushes(seconds, notes=lambda _: False, following=lambda _: True):
    pace, found = Pace(0), []
    for now in seconds:
        pace.advance(now, notes(now), following(now))
        if pace.is_due:
            found.append((now, pace.flush(), pace.owes_state))
            if pace.owes_state:
                pace.note_commit()
    return found


def halves(end):
    return [half / 2 for half in range(1, 2 * end + 1)]


def test_notes_that_come_close_together_are_flushed_and_stored_once():
    assert flushes(halves(4), notes=lambda now: now in (1, 2)) == [(3.5, 0, True)]


def test_a_log_that_is_never_quiet_is_flushed_all_the_same():
    assert flushes(halves(10), notes=lambda _: True) == [(4.5, 0, True), (9, 9000, True)]


def test_time_alone_is_given_every_five_seconds_and_stored_every_minute():
    assert flushes(halves(120)) == [(now, 5000, now % 60 == 0) for now in range(5, 121, 5)]


def test_a_stall_or_an_outage_is_no_time():
    assert flushes([1, 2, 3600, 3601]) == []
    assert flushes(halves(100), following=lambda now: now > 95) == [(100, 5000, False)]
