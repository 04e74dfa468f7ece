"""A dismissed problem, and the like of it."""

import pytest
from msgspec.structs import replace

from growcast.formats.order import Order
from growcast.model.default.time.calendar import DAY, MINUTE
from growcast.pipeline.problems.paging import ProblemOptions
from growcast.pipeline.problems.problems import Problems
from tests.pipeline.test_problems import end, flag, going_on, outage, silence

A_DAY = DAY // MINUTE


class Keeper:
    """Each call is a new term, which has only what the last one stored."""

    def __init__(self):
        self.stored, self.orders = None, []

    def _term(self, work):
        problems = Problems(ProblemOptions(pages_per_week=0), self.stored)
        events = work(problems) + problems.flush()
        self.stored = problems.dump()
        return events

    def read(self, notes):
        notes = sorted(notes, key=lambda note: note.time)
        return self._term(lambda problems: [e for note in notes for e in problems.add(note)])

    def dismiss(self, event):
        self.orders.append(
            Order(
                id=event.id,
                action="dismiss",
                timestamp=event.timestamp,
                problem=event.id,
                incidents=tuple(event.incidents),
            )
        )
        return self._term(lambda problems: problems.obey(self.orders))

    def severity_of(self, notes):
        """Of a problem that lasts for twenty minutes."""
        minute = (notes[0].time - flag("a").time) // MINUTE
        lasting = [later for note in notes for later in going_on(note, 20)]
        return self.read([*notes, *lasting, *(end(note, minute + 20) for note in notes)])[
            -1
        ].severity


def test_it_closes_once_and_stays_closed_until_it_gets_far_worse():
    keeper, notes = Keeper(), outage("host=a")
    [page] = keeper.read(notes)
    [closed] = keeper.dismiss(page)
    assert (closed.id, closed.state, closed.dismissed) == (page.id, "resolved", True)
    assert keeper.read(later for note in notes for later in going_on(note, 30)) == []
    assert keeper.dismiss(page) == []
    worse = [replace(n, time=n.time + 30 * MINUTE, value=300.0, worst=300.0) for n in notes]
    [again] = keeper.read(worse)
    assert (again.state, again.severity) == ("open", "critical") and again.id != page.id


def creeping(notes, part):
    """For half an hour, in which their deviation grows by this part, with no new flag."""
    later = [each for note in notes for each in going_on(note, 30)]
    sizes = [130 + part * (each.time - notes[0].time) / MINUTE for each in later]
    return [replace(each, value=at, worst=at) for each, at in zip(later, sizes, strict=True)]


def test_the_peak_that_came_after_a_dismissal_is_dismissed_too():
    keeper, notes = Keeper(), outage("host=a")
    keeper.dismiss(keeper.read(notes)[-1])
    assert keeper.read([*creeping(notes, 0.8), *(end(note, 31) for note in notes)]) == []
    assert keeper.severity_of(outage("host=a", A_DAY, worst=154.0)) == "warning"


def test_trouble_that_creeps_to_far_worse_opens_a_new_problem():
    keeper, notes = Keeper(), outage("host=a")
    keeper.dismiss(keeper.read(notes)[-1])
    assert keeper.read(creeping(notes, 20))[-1].severity == "critical"


@pytest.mark.parametrize("still_open", [True, False])
@pytest.mark.parametrize(
    ("later", "severity"),
    [
        (outage("host=a", A_DAY), "warning"),
        (outage("host=a", A_DAY, always=True, disturbance=9.0), "warning"),
        (outage("host=a", 29 * A_DAY, worst=134.0), "warning"),
        ([*outage("host=a", A_DAY, disturbance=9.0), flag("queue{host=a}", A_DAY)], "warning"),
        (outage("host=a", 31 * A_DAY), "critical"),
        (outage("host=a", A_DAY, worst=160.0), "critical"),
        (outage("host=a", A_DAY, kind="low", value=70.0, worst=70.0), "critical"),
        (outage("host=b", A_DAY), "critical"),
        (outage("host=a", A_DAY) + outage("host=b", A_DAY), "critical"),
    ],
)
def test_only_the_like_of_it_is_a_warning(later, severity, still_open):
    keeper, notes = Keeper(), outage("host=a")
    ends = [end(note, 5) for note in notes]
    keeper.dismiss(keeper.read(notes if still_open else notes + ends)[-1])
    keeper.read(ends)
    assert keeper.severity_of(later) == severity


def test_it_holds_for_more_series_than_an_event_names():
    def storm(minute):
        return [note for host in range(40) for note in outage(f"host=h{host}", minute)]

    keeper = Keeper()
    keeper.dismiss(keeper.read([*storm(0), *(end(note, 5) for note in storm(0))])[-1])
    assert keeper.severity_of(storm(A_DAY)) == "warning"


def test_incidents_that_found_no_room_in_it_do_not_open_another():
    keeper, notes = Keeper(), [note for host in range(300) for note in outage(f"host=h{host}")]
    keeper.dismiss(keeper.read(notes)[-1])
    assert keeper.read(later for note in notes for later in going_on(note, 3)) == []


def test_a_dismissed_silence_is_a_warning_the_next_time():
    keeper = Keeper()
    keeper.dismiss(keeper.read([silence("job")])[-1])
    assert [event.severity for event in keeper.read([silence("job", A_DAY)])] == ["warning"]


def test_what_is_remembered_is_bounded_and_dismissals_go_last():
    keeper = Keeper()
    keeper.dismiss(keeper.read(outage("host=a"))[-1])
    for day in range(1, 25):
        notes = [note for n in range(100) for note in outage(f"host={day}-{n}", day * A_DAY)]
        keeper.read([*notes, *(end(note, day * A_DAY + 5) for note in notes)])
    assert len(keeper.stored) < 100_000
    assert keeper.severity_of(outage("host=a", 26 * A_DAY)) == "warning"
