"""Rebalances, takeovers, restores, and what the state costs."""

import time

from confluent_kafka.admin import NewTopic

from benchmarks.speed.load import PARTITIONS, SHIPPED, fill, steady, warm_scene
from benchmarks.speed.service import idle_share
from growcast.settings.schema import Settings
from tests.support.scene import Scene


def seconds_until(worker, partitions):
    """Until the worker runs this many partitions."""
    started = time.monotonic()
    line = f'growcast_partitions{{state="running"}} {partitions:.1f}'
    worker.wait_for(lambda: line in worker.get("/metrics")[1], timeout=300)
    return time.monotonic() - started


def many_topics(bootstrap):
    """1,000 topics of one series each."""
    with Scene(bootstrap) as scene:
        scene.settings |= SHIPPED | {"metrics_max_series": 0}
        topics = [f"{scene.name}.in.{number}" for number in range(1000)]
        for future in scene.admin.create_topics([NewTopic(t, 1) for t in topics]).values():
            future.result()
        for step in range(20):
            for topic in topics:
                scene.produce(str(step), topic=topic, flush=False)
        scene.producer.flush()
        first = scene.worker()
        print(f"  running all {seconds_until(first, 1000):.1f} s after its start")
        first.wait_metric("observations_total", 20_000)
        print(f"  idle at {idle_share(first):.2%} of a core")
        second = scene.worker()
        print(f"  a second worker runs its half {seconds_until(second, 500):.1f} s after its start")
        second.stop()
        print(f"  the first has it back {seconds_until(first, 1000):.1f} s after the second stops")
        first.stop()
        for future in scene.admin.delete_topics(topics).values():
            future.result()


def takeover(bootstrap):
    """1,000 series at 10 observations a second each; SIGKILL one of two workers."""
    with warm_scene(bootstrap, 1000) as scene, steady(scene, 1000, 10_000):
        survivor = scene.worker(metrics_max_series=0).wait_ready()
        for age in (15, 25, 35, 120):
            victim = scene.worker(metrics_max_series=0)
            seconds_until(victim, PARTITIONS // 2)
            time.sleep(age)
            victim.kill()
            seconds = seconds_until(survivor, PARTITIONS)
            failures = survivor.metric("commit_failures_total")
            print(
                f"  of one that ran {age} s: {seconds:.1f} s; {failures:.0f} failed commits so far"
            )


def restore(bootstrap):
    """10,000 warm series: from snapshots alone, and with 30 observations each to replay."""
    with warm_scene(bootstrap, 10_000) as scene:
        first = scene.worker(snapshot_interval=1e6).wait_ready()
        print(f"  snapshots alone: {first.metric('restore_duration_seconds_sum'):.1f} s")
        fill(scene, 10_000, range(30))
        first.wait_metric("observations_total", 300_000)
        first.kill()
        second = scene.worker().wait_ready()
        print(
            f"  with {second.metric('replayed_records_total'):,.0f} records replayed:"
            f" {second.metric('restore_duration_seconds_sum'):.1f} s"
        )


def state_traffic(bootstrap):
    """One value a minute, 60 times as fast: 1,000 series for three snapshot intervals."""
    interval = Settings().snapshot_interval / 60
    with warm_scene(bootstrap, 1000) as scene:
        worker = scene.worker(snapshot_interval=interval).wait_ready()
        with steady(scene, 1000, 1000):
            time.sleep(3 * interval)
        output = sum(len(message.value()) for message in scene.messages(scene.output))
        print(f"  state is {worker.metric('snapshot_bytes_total') / output:.2f} times the output")
