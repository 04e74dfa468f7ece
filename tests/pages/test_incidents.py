"""Incidents on the board, from forecast records and from the incident topic."""

import itertools

from msgspec.structs import replace

from growcast.formats.forecast import Incident
from growcast.pages.board import Board
from tests.pages.records import MINUTE, START, event, record

SINCE = START + 3 * MINUTE
VALUES = {3: 4.0, 4: 0.0, 5: 2.0}
OUTAGE = [
    record(step=step, value=VALUES[step], incident=Incident(SINCE, "low", 10.0))
    if step in VALUES
    else record(step=step, value=10.0)
    for step in range(1, 8)
]


def filled(records, **limits):
    board = Board(**limits)
    for each in records:
        board.add(each)
    return board


def names(board):
    return [entry.name for entry in board.listing().entries]


def test_records_alone_open_and_close_an_incident():
    [during] = filled(OUTAGE[:5]).chart("cpu").incidents
    assert (during.kind, during.since, during.until) == ("low", SINCE, None)
    assert (during.value, during.peak, during.usual) == (2.0, 0.0, 10.0)
    assert [each.until for each in filled(OUTAGE).incidents("cpu")] == [START + 6 * MINUTE]


def test_the_two_topics_may_be_read_in_any_order_and_twice():
    opened = event("cpu", "low", 3, value=4.0, usual=10.0, evidence="jump")
    resolved = event("cpu", "low", 3, until=6, evidence="jump")
    for first, second in itertools.combinations_with_replacement(range(len(OUTAGE) + 1), 2):
        records = [*OUTAGE[:first], opened, *OUTAGE[first:second], resolved, *OUTAGE[second:]]
        for board in filled(records), filled(records + OUTAGE[1:]):
            [span] = board.incidents("cpu")
            assert (span.until, span.peak, board.listing().open) == (START + 6 * MINUTE, 0.0, 0)
            assert (span.evidence, span.reason) == ("jump", "recovered")


def test_the_records_from_before_a_late_opening_do_not_close_it():
    waited = [replace(each, incident=None) if each.step < 5 else each for each in OUTAGE]
    board = filled([replace(event("cpu", "low", 3), timestamp=START + 5 * MINUTE)])
    for each in waited[:5]:
        board.add(each)
        assert board.listing().open == 1
    board.add(waited[5])
    [span] = board.incidents("cpu")
    assert (span.since, span.until) == (SINCE, START + 6 * MINUTE)


def test_open_incidents_come_first_then_anomalies_then_the_nearest_limits():
    board = filled(
        [
            record("a calm"),
            record("b far", limit=9.0, reaches_limit=START + 99 * MINUTE),
            record("c near", limit=9.0, reaches_limit=START + 9 * MINUTE),
            record("d flagged", 50, anomaly=True),
            *OUTAGE[:4],
            event("stopped", "silent", 8),
        ]
    )
    assert names(board) == ["stopped", "cpu", "d flagged", "c near", "b far", "a calm"]
    assert (board.listing().open, board.chart("stopped")) == (2, None)


def test_a_silence_ends_with_a_new_value_but_not_with_an_old_one():
    board = filled([event("cpu", "silent", 2), *OUTAGE[:2]])
    assert board.listing().open == 1
    board.add(record(step=3))
    assert board.listing().open == 0


def test_a_stopped_source_is_listed_until_all_its_partitions_are_back():
    opened = [event("t/*", "silent", 1, partition=at, silent_series=9) for at in (0, 1)]
    board = filled([*opened, event("t/*", "silent", 1, until=5, partition=1)])
    assert names(board) == ["t/*"] and board.listing().series == 0
    board.add(event("t/*", "silent", 1, until=5, partition=0))
    assert names(board) == []


def test_a_full_board_admits_an_incident_and_keeps_the_silent_series():
    early = [record("stopped"), event("stopped", "silent", 1), record("calm")]
    assert names(filled(early + OUTAGE[3:5], max_series=2)) == ["cpu", "stopped"]


def test_among_many_series_one_in_trouble_keeps_the_start_of_its_incident():
    board = filled((record(f"idle {number}") for number in range(100)), max_bytes=1 << 20)
    for step in range(1, 300):
        board.add(record("calm", step))
        board.add(record("cpu", step, incident=Incident(SINCE, "low", 10.0) if step > 2 else None))
    steps = [point.step for point in board.chart("cpu").points]
    assert steps[:4] == [1, 2, 3, 4] and len(steps) < 200


def test_a_silence_that_a_mute_has_ended_opens_again_after_it():
    opened = event("cpu", "silent", 1)
    board = filled([opened, replace(event("cpu", "silent", 1, 5), reason="evicted", muted=True)])
    assert [span.reason for span in board.incidents("cpu")] == ["muted"]
    board.add(opened)
    assert [(span.until, span.reason) for span in board.incidents("cpu")] == [(None, None)]
