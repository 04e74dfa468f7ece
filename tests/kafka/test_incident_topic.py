"""Incident events on real Kafka."""

import itertools
import json
import threading
import time

import pytest
from confluent_kafka import Producer

from tests.support.scene import backtest, by_series, observations

KEYS = [f"load{{host=h{number}}}" for number in range(8)]


def events(scene, count=0):
    seen = scene.messages(scene.incidents, lambda seen: len(seen) >= count)
    assert all(m.key().decode() == json.loads(m.value())["series"] for m in seen)
    return [json.loads(message.value()) for message in seen]


def events_in(records):
    """What a series' forecast records say of its incidents."""
    lasting = [
        (r["incident"] and (r["incident"]["kind"], r["incident"]["since"]), r) for r in records
    ]
    for (before, _), (after, record) in itertools.pairwise(lasting):
        for state, incident in (("resolved", before), ("open", after)):
            if incident and before != after:
                yield state, *incident, record["timestamp"], record["value"]


def test_each_event_is_told_once_through_crashes_and_rebalances(scene):
    rows = observations(KEYS, 1500)
    for number, row in enumerate(rows):
        step, host = divmod(number, len(KEYS))
        if step > 300 and (step + 35 * host) % 280 < 8:
            row["value"] = -1000 * step
    scene.create(partitions=4)
    settings = {"snapshot_interval": 2, "silence_after": 0}
    first = scene.worker(**settings)
    scene.send(rows[:4000])
    scene.forecasts(4000)
    second = scene.worker(**settings)
    second.wait_metric("partitions", state="running")
    scene.send(rows[4000:7000])
    first.kill()
    third = scene.worker(**settings)
    scene.forecasts(7000)
    third.wait_ready()
    scene.send(rows[7000:10_000])
    second.stop()
    scene.send(rows[10_000:])
    scene.forecasts(len(rows))

    expected = {name: list(events_in(own)) for name, own in backtest(rows, scene.input).items()}
    assert all(len(own) >= 2 for own in expected.values())
    told = by_series(events(scene, sum(map(len, expected.values()))))
    fields = "state", "kind", "since", "timestamp", "value"
    assert {
        name: [tuple(map(e.get, fields)) for e in own] for name, own in told.items()
    } == expected
    # All of it was long ago.
    assert third.metric("anomalies_total") > 0
    assert third.metric("recent_anomalies_total") == third.metric("incident_since_seconds") == 0


def test_a_topic_that_stops_is_told_once_through_a_crash_and_resolved_by_eviction(scene):
    scene.create()
    worker = scene.worker(silence_after=2)
    now = round(time.time() * 1000)
    scene.send({"key": f"m{n}{{job=db}}", "timestamp": now, "value": n} for n in range(200))
    source = f"{scene.input}/*{{job=db}}"
    worker.wait_metric("incident_open", series=source, kind="silent", job="db")
    worker.kill()
    worker = scene.worker(silence_after=2, series_ttl=6)
    worker.wait_metric("incident_resolved_since_seconds", series=source)
    told = [(e["series"], e["reason"], e["silent_series"]) for e in events(scene, 2)]
    assert told == [(source, None, 200), (source, "evicted", 200)]
    assert worker.metric("incident_open") == 0


@pytest.mark.parametrize(
    "settings",
    [{}, {"delivery": "at-least-once"}, {"repartition": "always", "grace": 0}],
    ids=["exactly-once", "at-least-once", "repartitioned"],
)
def test_deleting_a_topic_in_use_resolves_its_incidents_and_fails_no_commit(scene, settings):
    scene.create()
    scene.produce("1", "stopped")
    worker = scene.worker(silence_after=3, **settings)
    deleted = threading.Event()

    def keep_sending():
        producer = Producer({**scene.client, "allow.auto.create.topics": False, "linger.ms": 0})
        while not deleted.wait(0.01):
            producer.produce(scene.input, "1", "busy")

    threading.Thread(target=keep_sending).start()
    try:
        worker.wait_metric("incident_open", series=f"{scene.input}/stopped")
        scene.delete(scene.input)
    finally:
        deleted.set()
    worker.wait_log("was deleted")
    worker.wait_for(lambda: worker.metric("series") == 0)
    worker.stop()
    told = by_series(events(scene))
    assert [event["reason"] for event in told[f"{scene.input}/stopped"]] == [None, "evicted"]
    assert all(own[-1]["state"] == "resolved" for own in told.values())
    assert "commit failed" not in worker.log()
