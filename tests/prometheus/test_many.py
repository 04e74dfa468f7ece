"""`publish` and `demo` with many queries, on a real Prometheus and real Kafka."""

import itertools
import json
import re
import signal
import socket
import subprocess
import threading
from collections import defaultdict
from contextlib import closing

import pytest
from confluent_kafka import Consumer, KafkaError, TopicPartition

from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.errors import failure
from growcast.kafka.tools.backfill import Backfill
from growcast.kafka.tools.progress import Progress
from growcast.monitoring.health import Health
from growcast.monitoring.metrics import Metrics
from growcast.monitoring.publish_catalog import PublishMetric
from growcast.prometheus.queries import identity_of, queries_of
from growcast.settings.loading import load_settings
from tests.deploy.tools import alert_rules, promtool
from tests.prometheus.dialects import answering, matrix, refusal
from tests.prometheus.servers import SAMPLES, SPACING
from tests.support.workers import GROWCAST, WorkerProcess, as_flags


def write(path, *queries, **top):
    def lines(table):
        return "".join(f"{name} = {json.dumps(value)}\n" for name, value in table.items())

    path.write_text(lines(top) + "".join(f"[[queries]]\n{lines(each)}" for each in queries))
    return path


def sent(scene, until=lambda _: True):
    def by_name(messages):
        values = defaultdict(list)
        for sample in (json.loads(message.value()) for message in messages):
            values[sample["name"]].append(sample["value"])
        return values

    return by_name(scene.messages(scene.input, lambda seen: until(by_name(seen))))


def assert_no_gap_or_repeat(values):
    tenths = [round(float(value) * 10) for value in values]
    assert tenths == list(range(tenths[0], tenths[-1] + 1))


def group_of(scene, **query):
    name = f"{scene.name}-publish-{scene.input}-{identity_of(load_settings(query))}"
    return closing(Consumer(scene.client | {"group.id": name}))


@pytest.mark.parametrize("delivery", ["exactly-once", "at-least-once"])
def test_released_progress_is_taken_up_and_no_group_lags(prometheus, scene, tmp_path, delivery):
    top = {"prometheus_url": prometheus.url, "since": "6h", "step": SPACING}
    names = "load", "ratio", "absent_metric"
    config = write(tmp_path / "settings.toml", *({"query": name} for name in names), **top)
    scene.create()
    with group_of(scene, query="load", **top) as group:
        reached = TopicPartition(scene.input, 0, prometheus.seconds[-11] * 1000)
        group.commit(offsets=[reached], asynchronous=False)

    for count in (3 * 10 + SAMPLES - 1, 0):
        result = scene.command("publish", config=config, topic=scene.input, delivery=delivery)
        assert (result.returncode, f"Sent {count} " in result.stdout) == (0, True), result
    assert sent(scene)["ratio"][4:7] == ["0.5", "NaN", "0.5"]  # The infinite one is left out.
    times = [json.loads(message.value())["timestamp"] for message in scene.messages(scene.input)]
    assert times == sorted(times)
    for name in names:
        with group_of(scene, query=name, **top) as group:
            [place] = group.committed([TopicPartition(scene.input, 0)], 30)
            assert place.offset == group.get_watermark_offsets(place, 30)[1]


def test_a_single_run_sends_what_it_can_and_names_what_it_cannot(prometheus, scene, tmp_path):
    queries = {"query": "load{", "metric_name": "typo"}, {"query": "jobs_total"}
    config = write(tmp_path / "settings.toml", *queries, prometheus_url=prometheus.url)
    result = scene.command("publish", config=config, topic=scene.create())
    assert (result.returncode, "growcast: query typo: " in result.stderr) == (1, True)
    assert len(sent(scene)["jobs_total"]) == SAMPLES // 4


def test_following_outlasts_bad_queries_reloads_and_a_rival(scene, tmp_path):
    mended, config = threading.Event(), tmp_path / "settings.toml"

    def answer(asked):
        if asked["query"] == "hung":
            mended.wait()
        if asked["query"] == "broken" and not mended.is_set():
            return refusal(400, "parse error")
        return matrix(asked, [] if asked["query"] == "empty" and not mended.is_set() else None)

    def follow(*names):
        write(config, *({"query": name} for name in names), **top)

    def wait_for_more(*names):
        before = sent(scene)
        sent(scene, lambda now: all(len(now[name]) > len(before[name]) + 3 for name in names))

    server = scene.enter_context(answering(answer))
    scene.callback(mended.set)
    top = {"prometheus_url": server.url, "since": 10, "step": 0.1}
    settings = scene.settings | {"config": config, "topic": scene.create()}
    follow("hung", "broken", "empty", "good")
    first = scene.enter_context(WorkerProcess("publish --follow", **settings)).wait_ready()
    wait_for_more("good")
    assert sent(scene).keys() == {"good"}
    assert first.metric("query_failing") == first.metric("query_failing", query="broken") == 1
    due = {n: first.metric("query_due_timestamp_seconds", query=n) for n in ("hung", "good")}
    assert due["hung"] < due["good"]
    expressions = " ".join(rule["expr"] for rule in alert_rules())
    alerted = set(re.findall(r"growcast_(?:query|settings)_\w+", expressions))
    assert {"growcast_query_failing"} < alerted <= {sample.name for sample in first.samples()}
    assert promtool("check", "metrics", input=first.get("/metrics")[1]) == ""
    mended.set()
    wait_for_more("hung", "broken", "empty")
    first.wait_for(lambda: first.metric("query_failing") == 0)

    follow("good", "good")
    first.send(signal.SIGHUP)
    first.wait_metric("settings_reload_failed")
    assert "queries 1 and 2 would give the same series" in first.log()
    follow("good", "added")
    wait_for_more("good", "added")
    assert first.metric("settings_reload_failed") == 0
    assert 'query="hung"' not in first.get("/metrics")[1]

    # A query that it has let go can be taken without harm to it, and one that it holds cannot.
    assert scene.command("publish", **settings, query="hung").returncode == 0
    wait_for_more("good")
    scene.enter_context(WorkerProcess("publish --follow", **settings, query="added"))
    assert (first.process.wait(90), "has taken over" in first.log()) == (1, True)
    wait_for_more("added")
    for values in sent(scene).values():
        assert_no_gap_or_repeat(values)


def test_following_goes_on_from_what_kafka_has_after_it_fails(scene, monkeypatch):
    commits, commit = itertools.count(), Progress._commit

    def lose_the_second_answer(*arguments):
        commit(*arguments)
        if next(commits) == 1:
            raise failure(KafkaError._TIMED_OUT, "no answer")

    monkeypatch.setattr(Progress, "_commit", lose_the_second_answer)
    top = {"prometheus_url": scene.enter_context(answering(matrix)).url, "since": 5, "step": 0.1}
    settings = load_settings(scene.settings | top | {"queries": [{"query": "a"}, {"query": "b"}]})
    health, readiness = Health(60), []
    with closing(
        Backfill(Clients(settings), scene.create(), True, Metrics(PublishMetric), health)
    ) as backfill:
        backfill.open(queries_of(settings))
        while backfill.count < 150:
            backfill.take_turn(threading.Event())
            readiness.append(health.not_ready)
    assert (readiness.count("Kafka fails"), readiness[-1]) == (1, None)
    assert sent(scene).keys() == {"a", "b"}
    for values in sent(scene).values():
        assert_no_gap_or_repeat(values)


def test_only_the_flag_makes_a_port_a_must(prometheus, scene, tmp_path):
    top = {"prometheus_url": prometheus.url, "query": "load", "topic": scene.create()}
    port = scene.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
    result = scene.command("publish", "--follow", **top, http_port=port)
    assert (result.returncode, "cannot serve HTTP" in result.stderr) == (1, True)

    # Two that share a worker's settings. They cannot both have the publisher's own port.
    shared = scene.settings | top | {"config": write(tmp_path / "settings.toml", http_port=port)}
    for query in ("load", "jobs_total"):
        command = [GROWCAST, "publish", "--follow", *as_flags(shared | {"query": query})]
        process = scene.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        scene.callback(process.kill)
        assert "following" in process.stdout.readline()


def test_the_demo_shows_all_the_queries(prometheus, tmp_path):
    queries = [{"query": name} for name in ("load", "sum(load)", "absent_metric")]
    config = write(tmp_path / "settings.toml", *queries, prometheus_url=prometheus.url)
    with WorkerProcess("demo", config=config) as demo:
        demo.wait_ready().wait_metric("observations_total", SAMPLES)
        assert demo.metric("series") == 4
