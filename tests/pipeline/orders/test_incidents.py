"""What windows and orders do to a worker's incidents, silences and problems."""

import random

import pytest

from growcast.formats.order import Order, Window
from growcast.pipeline.orders.book import Book
from growcast.pipeline.orders.journal import Journal
from growcast.pipeline.problems.paging import ProblemOptions
from growcast.pipeline.problems.problems import Problems
from tests.support.incidents import HOUR, MINUTE, Watch

A, B = ([f"m{number}{{host={host}}}" for number in range(12)] for host in "ab")


class Ordered(Watch):
    def __init__(self, keys=A + B):
        super().__init__()
        self.book, self.journal, self.planned = Book(), Journal(), []
        self.history(keys, steps=300)
        self.live(keys, 5)

    def give(self, action, match, duration=0):
        until = self.now + duration
        self.book.add(
            Order(
                id=f"{action}{self.now}",
                action=action,
                timestamp=self.now,
                match=match,
                until=until,
            )
        )
        self.inform()

    def plan(self, match, after, duration):
        self.planned.append(Window(match=match, start=self.now + after, duration=duration))
        self.inform()

    def inform(self):
        self.journal.set_windows(self.partition, self.planned + self.book.windows(self.now))
        for order, series in self.journal.take(self.partition, self.book.due(self.now)):
            self.tracker.obey(self.partition, order, series, self.now)
        self.commit()

    def problems(self):
        problems = Problems(ProblemOptions())
        events = [event for note in self.notes for event in problems.add(note)] + problems.flush()
        return [(event.state, event.severity) for event in events]

    def pages(self):
        """How many there have been, and how many are open."""
        told = [state for state, severity in self.problems() if severity == "critical"]
        ended = told.count("resolved")
        is_open = bool(told) and told[-1] != "resolved"
        return ended + is_open, int(is_open)


def test_a_mute_ends_a_page_at_once_and_trouble_that_outlasts_it_pages_again():
    watch = Ordered(A)
    watch.live(A, 3, level=0)
    assert watch.pages() == (1, 1)
    watch.give("mute", "*host=a*", HOUR)
    assert watch.pages() == (1, 0) and not watch.paging()
    assert {(e.reason, e.muted) for e in watch.events[len(A) :]} == {("evicted", True)}
    watch.live(A, 59, level=0)
    assert len(watch.events) == 2 * len(A)
    watch.live(A, 1, level=0)
    assert watch.pages() == (2, 1) and len(watch.paging()) == len(A)


def test_accept_ends_a_page_at_once_and_for_good():
    watch = Ordered(A)
    watch.live(A, 3, level=150)
    watch.give("accept", "*")
    assert watch.pages() == (1, 0)
    watch.restart()
    watch.live(A, 120, level=150)
    assert [event.reason for event in watch.events] == [None] * len(A) + ["accepted"] * len(A)


def test_a_warning_from_before_a_planned_window_does_not_page_in_it():
    watch = Ordered(A[:1])
    watch.plan("*", 3 * MINUTE, HOUR)
    watch.live(A[:1], 2, level=80)
    watch.live(A[:1], 60, level=0)
    assert watch.problems() == [("open", "warning")]
    watch.live(A[:1], 20, level=0)
    assert watch.pages() == (1, 1)


@pytest.mark.parametrize("duration", [HOUR, 7 * HOUR])
@pytest.mark.parametrize("stopped", [["alone"], A], ids=["series", "source"])
def test_a_silence_opens_only_if_it_outlasts_its_window(stopped, duration):
    going = ["goes on"]
    watch = Ordered(stopped + going)
    watch.plan("*alone" if len(stopped) == 1 else "*host=a*", 0, duration)
    watch.live(going, duration // MINUTE)
    assert watch.told() == []
    end = watch.now
    watch.live(going, 6)
    [silence] = [event for event in watch.events if event.kind == "silent"]
    assert end <= silence.timestamp <= end + 4 * MINUTE
    assert watch.pages() == (1, 1)


@pytest.mark.parametrize("sends", [True, False], ids=["stalled", "away"])
@pytest.mark.parametrize("summed", [False, True], ids=["alone", "summed"])
def test_a_rate_that_reaches_back_into_a_window_is_muted(sends, summed):
    watch, noise, totals = Ordered(["other"]), random.Random(1), dict.fromkeys(A[:2] + B[:2], 0)
    join = {"drop_labels": ["host"], "aggregate": "sum", "every": "5m"} if summed else {}
    watch.restart(rules=[{"match": "*/m*", "transform": "rate", **join}])
    step, began = 5 * MINUTE, watch.now
    watch.plan("*", 600 * step, 24 * step + MINUTE)
    for at in range(1, 700):
        watch.now, working = began + at * step, 0.8 if at == 625 else not 600 < at <= 624
        totals = {key: total + working * noise.gauss(6000, 60) for key, total in totals.items()}
        if working or sends:
            rows = [{"key": key, "timestamp": watch.now, "value": n} for key, n in totals.items()]
            watch.send_payloads(rows)
    assert watch.events == []


def test_a_host_that_is_away_in_every_window_is_missed_as_soon_as_before():
    watch = Ordered(["a", "b"])
    for _ in range(3):
        watch.plan("a", 0, HOUR)
        watch.live(["b"], 60)
        watch.live(["a", "b"], 120)
    assert watch.told() == []
    watch.live(["b"], 8)
    assert watch.told() == [("a", "open")]


def test_a_host_that_is_back_as_its_window_ends_is_never_silent():
    watch = Ordered()
    watch.give("mute", "*host=a*", HOUR)
    watch.live(B, 60)
    watch.live(A + B, 10)
    assert watch.told() == [] and watch.pages() == (0, 0)


@pytest.mark.parametrize(("action", "later"), [("mute", (2, 1)), ("accept", (1, 0))])
def test_an_order_ends_the_silence_of_a_source(action, later):
    watch = Ordered()
    watch.live(B, 8)
    watch.give(action, "m1{*", HOUR)
    assert watch.pages() == (1, 1)
    watch.wait(1000)
    watch.give(action, "*host=a*", HOUR)
    watch.live(B, 50)
    assert watch.pages() == (1, 0)
    watch.live(B, 20)
    assert watch.pages() == later
