import argparse
from contextlib import nullcontext

from benchmarks.speed import cost, export, recovery, scattered, service, storm
from benchmarks.speed.gauges import cores_awake, machine_ticks
from tests.support.broker import ADVICE, any_broker

PARTS = {
    "cpu": cost.against_bare_loop,
    "peers": cost.against_quix,
    "series": cost.many_series,
    "export": export.against_worker,
    "storm": storm.storm,
    "workers": cost.two_workers,
    "scattered": scattered.cost,
    "grace": scattered.grace,
    "latency": service.latency,
    "idle": service.idle,
    "start": service.start,
    "compile": service.compilation,
    "topics": recovery.many_topics,
    "takeover": recovery.takeover,
    "restore": recovery.restore,
    "traffic": recovery.state_traffic,
}

parser = argparse.ArgumentParser(description="Measure the worker on real Kafka. Needs Linux.")
parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; default all")
parser.add_argument("--awake", action="store_true", help=cores_awake.__doc__)
options = parser.parse_args()
chosen = options.parts or PARTS
if unknown := set(chosen) - PARTS.keys():
    parser.error(f"unknown parts: {', '.join(unknown)}")
with any_broker() as bootstrap, cores_awake() if options.awake else nullcontext():
    if bootstrap is None:
        parser.exit(1, ADVICE)
    for name in chosen:
        print(f"\n{name}: {PARTS[name].__doc__}", flush=True)
        before = machine_ticks()
        PARTS[name](bootstrap)
        stolen, total = machine_ticks() - before
        print(f"  (the hypervisor took {stolen / total:.0%} of the machine meanwhile)", flush=True)
