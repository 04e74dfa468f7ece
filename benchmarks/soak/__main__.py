"""Inject faults into a running group, then compare its output with one undisturbed run.

    python -m benchmarks.soak [--faults 50] [--brokers 3] [--seed 0] [--upgrade] [--clean]

It starts its own brokers, and exits 0 only if nothing is lost, doubled or different.
"""

import argparse
import sys
import time
from collections import Counter

from benchmarks.soak import checks
from benchmarks.soak.faults import Chaos
from benchmarks.soak.feed import Feed
from tests.support.broker import JvmCluster
from tests.support.scene import Scene

QUICK_TO_NOTICE = {
    "group.min.session.timeout.ms": 1000,
    "broker.session.timeout.ms": 4000,
    "broker.heartbeat.interval.ms": 1000,
    "replica.lag.time.max.ms": 5000,
    "transaction.abort.timed.out.transaction.cleanup.interval.ms": 2000,
}

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--faults", type=int, default=50)
parser.add_argument("--brokers", type=int, default=1)
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--protocol", choices=["classic", "consumer"], default="classic")
parser.add_argument("--upgrade", action="store_true", help="start with the first release")
parser.add_argument("--clean", action="store_true", help="only let workers join and leave")
options = parser.parse_args()

with (
    JvmCluster(options.brokers, properties=QUICK_TO_NOTICE) as cluster,
    Scene(cluster.bootstrap) as scene,
):
    faults, started = Counter(), time.monotonic()
    with Feed(scene, options.seed) as feed, Chaos(scene, cluster, options) as chaos:
        for number in range(options.faults):
            if chaos.released and number >= options.faults // 20:
                fault = chaos.upgrade
            else:
                fault = chaos.choose()
            if not chaos.released:
                feed.scatter()  # The first release cannot read a scattered topic.
            fault()
            faults[fault.__name__] += 1
            print(
                f"{time.monotonic() - started:6.0f} s {number + 1:4} {fault.__name__}", flush=True
            )
    records, forecasts = checks.forecasts(scene, feed.rows, feed.keyed if options.upgrade else None)
    events, incidents = checks.incidents(scene, records)
    problems = {"forecasts": forecasts, "incidents": incidents, "workers": chaos.troubles()}
    if failed := any(counts.total() for counts in problems.values()):
        print(scene.logs())
print(f"{faults.total()} faults on {options.brokers} brokers: {dict(faults)}")
print(f"{sum(map(len, feed.rows.values())):,} observations and {events:,} incident events")
for name, counts in problems.items():
    print(f"{name}: {dict(counts)}")
sys.exit(failed)
