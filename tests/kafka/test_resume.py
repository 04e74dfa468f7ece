import pytest

from growcast.formats.snapshot import Marker
from growcast.kafka.clients.topics import snapshot_interval_for
from growcast.kafka.state.resume import Found, plan_resume
from growcast.kafka.state.schedule import SnapshotSchedule
from growcast.kafka.state.task import StateKey, Task, state_partition_of
from growcast.settings.loading import load_settings
from tests.support.records import Bench, at

MARKER = Marker(topic_id="id", generation=0, start=20, clock=0, position=50)


@pytest.mark.parametrize(
    ("marker", "found", "span", "gap", "events"),
    [
        (None, Found("id", 5, 100, None, False), (5, 5), 0, []),
        (None, Found("id", 5, 100, 70, False), (70, 70), 0, []),
        (None, Found("id", 5, 100, 70, True), (5, 70), 0, ["state_lost"]),
        (MARKER, Found("id", 0, 100, 60, True), (20, 60), 0, []),
        (MARKER, Found("id", 0, 100, 50, False), (20, 50), 0, []),
        (MARKER, Found("id", 0, 100, None, False), (20, 50), 0, ["offsets_expired"]),
        (MARKER, Found("id", 0, 100, 0, False), (20, 50), 0, ["offsets_rewound"]),
        (MARKER, Found("id", 0, 100, 900, False), (20, 100), 50, ["offsets_advanced"]),
        (MARKER, Found("id", 30, 100, 60, True), (30, 60), 10, ["input_gone"]),
        (MARKER, Found("id", 80, 100, 60, True), (80, 80), 60, ["input_gone"]),
        (MARKER, Found("id", 80, 100, 90, False), (80, 90), 70, ["offsets_advanced", "input_gone"]),
        (MARKER, Found("id", 5, 100, 60, True, purged=True), (5, 60), 0, ["state_lost"]),
        (MARKER, Found("new", 0, 100, 60, True), (0, 0), 0, ["topic_recreated"]),
        (MARKER, Found("id", 0, 55, 60, True), (0, 0), 0, ["topic_recreated"]),
    ],
)
def test_where_a_partition_resumes(marker, found, span, gap, events):
    resume = plan_resume(marker, found)
    assert ((resume.start, resume.position), resume.gap, list(resume.events)) == (span, gap, events)


def test_state_keys_and_homes_never_change():
    assert StateKey("obs", 3, "obs/a/b").encode() == b"obs/3/obs/a/b"
    assert StateKey.decode(b"obs/3/obs/a/b") == ("obs", 3, "obs/a/b")
    assert StateKey.decode(b"obs/3") == ("obs", 3, None)
    assert [StateKey.decode(key) for key in (None, b"obs", b"obs/x", b"\xff/1")] == [None] * 4
    assert [state_partition_of(("obs", number), 8, None) for number in range(4)] == [1, 7, 5, 3]


def test_snapshots_are_spread_over_the_interval():
    bench, schedule = Bench(max_series=1000), SnapshotSchedule(100)
    bench.partition = task = Task("t")
    bench.feed([at(0, key=f"host-{number}") for number in range(1000)])
    schedule.note(task, now=0)
    assert schedule.oldest_age(7) == 7
    counts = [len(schedule.take_due(now, 1000)) for now in range(10, 101, 10)]
    assert sum(counts) == 1000
    assert max(counts) < 140


@pytest.mark.parametrize(
    ("given", "config", "seconds"),
    [
        ({}, {"retention.ms": "-1"}, 900),
        ({}, {"retention.ms": "604800000", "retention.bytes": "-1"}, 900),
        ({}, {"retention.ms": "400000"}, 200),
        ({}, {"retention.ms": "1000"}, 60),
        ({}, {"retention.ms": "604800000", "retention.bytes": "1000000"}, 300),
        ({}, {}, 300),
        ({"snapshot_interval": "15m"}, {"retention.ms": "400000"}, 900),
    ],
)
def test_the_default_snapshot_interval_gives_way_to_retention(given, config, seconds):
    assert snapshot_interval_for(load_settings(given), config) == seconds


def test_a_busy_worker_snapshots_sooner_and_not_all_at_once():
    bench, schedule = Bench(max_series=1000), SnapshotSchedule(1e9)
    bench.partition = task = Task("t")
    bench.feed([at(0, key=f"host-{number}") for number in range(1000)])
    schedule.note(task, now=0)
    counts = []
    for _ in range(45):
        schedule.add_work(0.1)
        counts.append(len(schedule.take_due(0, 1000)))
    assert (sum(counts[:25]), sum(counts)) == (0, 1000)
    assert max(counts) < 250
