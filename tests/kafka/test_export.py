"""`growcast export` loses nothing, whatever befalls it."""

import re
import signal
import time
from contextlib import closing

import pytest
from confluent_kafka import Consumer, Producer, TopicPartition

from tests.deploy.servers import receiving_prometheus
from tests.deploy.tools import alert_rules
from tests.export.support import fleet, now, receiver, record, stored
from tests.support.ports import free_port
from tests.support.workers import WorkerProcess, wait_for

PARTITIONS, HOSTS = 4, 40


@pytest.fixture
def server():
    with receiver() as made:
        yield made


def exporter(scene, url, **settings):
    process = WorkerProcess("export", **scene.settings | settings, remote_write_url=url)
    return scene.enter_context(process)


def send(scene, times):
    for number, payload in enumerate(fleet("t", HOSTS, times)):
        scene.produce(payload, None, scene.output, flush=False, partition=number % PARTITIONS)
    assert scene.producer.flush(60) == 0


def committed(scene):
    with closing(Consumer(scene.client | {"group.id": f"{scene.name}-export"})) as consumer:
        found = consumer.committed([TopicPartition(scene.output, n) for n in range(PARTITIONS)], 30)
    return sum(max(0, partition.offset) for partition in found)


def test_an_outage_a_rebalance_and_a_crash_lose_nothing(scene, tmp_path):
    scene.create(scene.output, PARTITIONS)
    address, times = f"127.0.0.1:{free_port()}", list(range(now() - 300_000, now(), 1000))[:300]
    brief = {"kafka": {"max.poll.interval.ms": 6000}}
    first = exporter(scene, f"http://{address}", **brief)
    send(scene, times[:100])
    first.wait_metric("export_failing")
    first.wait_for(lambda: "cannot write to" in first.get("/readyz")[1])
    second = exporter(scene, f"http://{address}", **brief)
    second.wait_metric("export_failing")
    time.sleep(7)
    assert committed(scene) == 0
    assert "maximum poll" not in (first.log() + second.log()).lower()
    assert first.get("/healthz")[0] == 200
    first.wait_for(lambda: first.metric("export_lag_records") == 50 * HOSTS)
    alerted = set(re.findall(r"growcast_export_\w+", " ".join(r["expr"] for r in alert_rules())))
    assert {"growcast_export_failing"} < alerted <= {sample.name for sample in first.samples()}

    with receiving_prometheus(tmp_path, {}, address) as url:
        wait_for(lambda: committed(scene) == 100 * HOSTS, explain=first.log)
        send(scene, times[100:200])
        second.kill()
        send(scene, times[200:])
        wait_for(lambda: committed(scene) == 300 * HOSTS, explain=first.log)
        assert stored(url, "growcast_lower") == {str(host): times for host in range(HOSTS)}
        first.wait_ready().stop()


def test_it_stops_in_an_outage_and_its_successor_writes_the_rest(scene, server):
    scene.create(scene.output, PARTITIONS)
    server.judge = lambda _: (503, "", ("Retry-After", 200))
    send(scene, [1, 2])
    first = exporter(scene, server.url)
    first.wait_metric("export_failing")
    first.stop()
    server.judge = lambda _: None
    exporter(scene, server.url, export_results="value").wait_metric(
        "export_samples_total", 2 * HOSTS
    )
    assert len(server.samples) == 2 * HOSTS


def test_it_reads_only_what_is_committed_and_reloads(scene, server, tmp_path):
    config = tmp_path / "growcast.toml"
    config.write_text('export_results = "value"\nlead_times = "1h"')
    running = exporter(scene, server.url, config=config)
    running.wait_log("exporting")
    scene.create(scene.output, PARTITIONS)
    producer = Producer(scene.client | {"transactional.id": scene.name})
    producer.init_transactions()

    def transact(at, end):
        producer.begin_transaction()
        producer.produce(scene.output, record("t/m", at), partition=0)
        producer.flush()
        end()

    transact(1, producer.abort_transaction)
    transact(2, producer.commit_transaction)
    running.wait_for(lambda: committed(scene) == 4)  # Past the markers, so that no lag is left.
    running.send(signal.SIGHUP)
    running.wait_log("reloaded the settings")
    config.write_text('export_results = "upper"\nlead_times = "2h"')
    running.wait_for(lambda: running.log().count("reloaded the settings") == 2)
    transact(3, producer.commit_transaction)
    running.wait_metric("export_samples_total", 2)
    found = [(sample.labels["__name__"], sample.time) for sample in server.samples]
    assert found == [("growcast_value", 2), ("growcast_upper", 3)]
    assert "restart" not in running.log()
    assert running.metric("settings_reload_failed") == 0
    config.write_text('export_results = "no such"')
    running.wait_metric("settings_reload_failed")


def test_it_needs_a_url(scene):
    done = scene.command("export")
    assert done.returncode == 1
    assert "give --remote-write-url" in done.stderr
