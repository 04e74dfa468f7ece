"""Planned windows and mutes, as times."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from growcast.errors import GrowcastError
from growcast.formats.order import Order
from growcast.formats.timestamps import EARLIEST, LATEST
from growcast.pipeline.orders.book import Book
from growcast.pipeline.orders.maintenance import Maintenance
from growcast.pipeline.orders.windows import Cover, next_start, windows_of
from growcast.settings.loading import load_settings
from tests.support.incidents import DAY, HOUR, MINUTE


def at(text, zone="UTC"):
    return round(datetime.fromisoformat(text).replace(tzinfo=ZoneInfo(zone)).timestamp() * 1000)


def cover(zone="UTC", **planned):
    return Cover([Maintenance(match="*", **planned).window], zone)


def edges(cover, first, end):
    """The minutes at which a window begins or ends."""
    times = range(first, end, MINUTE)
    return [time for time in times if cover.holds(time, 0) != cover.holds(time - 1, 0)]


def test_a_window_with_no_offset_keeps_the_series_clock():
    day = at("2026-03-01"), at("2026-03-02")
    local = cover("Europe/Berlin", start="2026-03-01T02:00:00", end="2026-03-01T04:00:00")
    fixed = cover("Europe/Berlin", start="2026-03-01T02:00:00Z", duration="2h")
    assert edges(local, *day) == [at("2026-03-01T01:00"), at("2026-03-01T03:00")]
    assert edges(fixed, *day) == [at("2026-03-01T02:00"), at("2026-03-01T04:00")]


def test_a_monthly_window_runs_on_over_midnights():
    monthly = cover("America/New_York", cron="0 22 L * *", duration="3d")
    starts = [at(f"2026-{day}T22:00", "America/New_York") for day in ("01-31", "02-28")]
    assert edges(monthly, at("2026-01-10"), at("2026-03-10")) == [
        time for start in starts for time in (start, start + 3 * DAY)
    ]


@pytest.mark.parametrize("day", ["2026-03-29", "2026-10-25"])
def test_a_night_in_which_the_clocks_change_has_its_window_once(day):
    nightly = cover("Europe/Berlin", cron="30 2 * * *", duration="20m")
    start, end = edges(nightly, at(day) - 6 * HOUR, at(day) + 12 * HOUR)
    assert end - start == 20 * MINUTE


def test_cron_windows_are_those_that_a_clock_on_the_wall_shows():
    chance = random.Random(1)
    for zone in ("UTC", "Asia/Kathmandu", "Pacific/Kiritimati", "America/St_Johns"):
        minute, hour, minutes = (
            chance.randrange(60),
            chance.randrange(24),
            chance.randrange(1, 3000),
        )
        weekly = cover(zone, cron=f"{minute} {hour} * * SUN", duration=60 * minutes)
        for _ in range(300):
            when = datetime(2026, 5, 1, tzinfo=UTC) + timedelta(minutes=chance.randrange(10**5))
            wall = when.astimezone(ZoneInfo(zone))
            since = (wall.isoweekday() * 24 + wall.hour - hour) * 60 + wall.minute - minute
            assert weekly.holds(round(when.timestamp() * 1000), 0) == (since % 10080 < minutes)


def test_the_ends_of_the_calendar_do_no_harm():
    nightly = cover("Asia/Tokyo", cron="0 2 * * *", duration="1h")
    assert not nightly.holds(EARLIEST, 0) and not nightly.holds(LATEST - HOUR, 0)


def test_the_next_start_is_that_of_a_window_under_way():
    window = Maintenance(match="*", cron="0 2 * * *", duration="2h").window
    assert next_start(window, "UTC", at("2026-03-01T03:59")) == at("2026-03-01T02:00")
    assert next_start(window, "UTC", at("2026-03-01T04:00")) == at("2026-03-02T02:00")


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("start = 2026-03-01T02:00:00Z", "give start and end"),
        ("cron = '0 2 * * *'\nend = 2026-03-01T02:00:00Z", "give start and end"),
        ("start = 2026-03-01T02:00:00Z\nend = 2026-03-01T02:00:00Z", "end must be after start"),
        ("start = 2026-03-01T02:00:00Z\nend = 2026-03-01T04:00:00", "both start and end an offset"),
        ("cron = '0 25 * * *'\nduration = '1h'", "cron has a bad hour"),
        ("cron = '0 0 2 * * *'\nduration = '1h'", "cron has five fields"),
        ("cron = '0 2 30 2 *'\nduration = '1h'", "cron has a bad day"),
        ("cron = '0 2 * * *'\nduration = 0", "wrong setting duration"),
        ("cron = '0 2 * * *'\nduraton = '1h'", "did you mean 'duration'"),
    ],
)
def test_a_wrong_window_is_refused_with_its_number(tmp_path, lines, cause):
    (tmp_path / "a.toml").write_text(f"[[maintenance]]\nmatch = '*'\n{lines}")
    with pytest.raises(GrowcastError, match=cause) as refusal:
        load_settings({}, tmp_path / "a.toml")
    assert "in maintenance window 1" in str(refusal.value)


NOW = at("2026-03-01T12:00")


def order(action, match, minute=0, hours=2):
    time = NOW + minute * MINUTE
    until = time + hours * HOUR if action == "mute" else 0
    return Order(
        id=f"{action} {match} {time}", action=action, timestamp=time, match=match, until=until
    )


def is_muted(book, name, time, delay=0):
    found = windows_of(frozenset(book.windows(NOW))).cover(name, "UTC")
    return bool(found and found.holds(time, delay))


def test_a_mute_takes_values_on_their_way_and_wrong_clocks_but_no_history():
    book = Book([order("mute", "cpu*")])
    times = {-DAY: False, -MINUTE: True, 2 * HOUR - 1: True, 2 * HOUR: False, 5 * HOUR: False}
    assert {time: is_muted(book, "t/cpu", NOW + time) for time in times} == times
    assert is_muted(book, "t/cpu", NOW + 5 * HOUR, delay=-5 * HOUR)
    assert not is_muted(book, "t/disk", NOW)


def test_unmute_ends_the_mutes_that_it_matches_and_no_later_one():
    given = [order("mute", glob) for glob in ("cpu[0]*", "cpu1", "disk*")]
    book = Book([*given, order("unmute", "cpu*", 30), order("mute", "cpu1", 40)])
    assert [mute.match for mute in book.mutes(NOW + HOUR)] == ["disk*", "cpu1"]
    assert is_muted(book, "t/cpu0", NOW + 29 * MINUTE)
    assert not is_muted(book, "t/cpu0", NOW + 30 * MINUTE)
    assert book.ended_by(order("unmute", "disk1", 50)) == []


def test_an_unmute_that_is_read_again_ends_no_later_mute():
    given = [order("mute", "cpu"), order("unmute", "*", 10), order("mute", "cpu", 20)]
    assert Book(given + given).mutes(NOW + HOUR) == given[2:]


def test_orders_lapse_but_a_long_mute_does_not():
    book = Book([order("accept", "a"), order("mute", "b"), order("mute", "c", hours=100)])
    assert [each.match for each in book.due(NOW + 3 * HOUR)] == ["a", "c"]
    assert book.due(NOW + 2 * DAY) == []
    assert [each.match for each in book.windows(NOW + 2 * DAY)] == ["c"]
