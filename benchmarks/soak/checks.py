"""Count what is lost, doubled or different."""

import contextlib
import itertools
import json
from collections import Counter

from tests.kafka.test_incident_topic import events_in
from tests.support.scene import backtest, by_series


def forecasts(scene, rows, upgraded_topic):
    """Two releases forecast differently, so of an upgraded topic only the steps are compared."""
    with contextlib.suppress(AssertionError):  # What has not come by then counts as lost.
        scene.forecasts(sum(map(len, rows.values())), timeout=300)
    found = by_series(scene.forecasts())
    counts = Counter(lost=0, doubled=0, differing=0, rejected=len(scene.messages(scene.rejected)))
    for topic, sent in rows.items():
        for name, expected in backtest(sent, topic).items():
            wanted = {record["timestamp"]: record for record in expected}
            seen = found.get(name, [])
            times = [record["timestamp"] for record in seen]
            fields = ("step", "value") if topic == upgraded_topic else expected[0].keys()
            counts["lost"] += len(wanted.keys() - set(times))
            counts["doubled"] += len(times) - len(set(times))
            counts["differing"] += sum(
                any(record[field] != wanted[record["timestamp"]][field] for field in fields)
                for record in seen
            )
            counts["differing"] += sum(b < a for a, b in itertools.pairwise(times))
    return found, counts


def incidents(scene, records):
    """The incident topic must tell just what the forecast records say. Silence is not in those."""
    expected = Counter(
        (name, *event)
        for name, own in records.items()
        for event in events_in({"incident": None} | record for record in own)
    )
    events = [json.loads(message.value()) for message in scene.messages(scene.incidents)]
    fields = "series", "state", "kind", "since", "timestamp", "value"
    told = Counter(tuple(map(event.get, fields)) for event in events)
    invented = [event for event in told.keys() - expected.keys() if event[2] != "silent"]
    doubled = told.total() - len(told)
    return len(events), Counter(
        lost=(expected - told).total(), doubled=doubled, differing=len(invented)
    )
