"""Tests that stop their broker, or need one with TLS, SASL and ACLs."""

import json
import os
import subprocess
import time

import pytest
from confluent_kafka.admin import AclBinding, AclPermissionType, ResourcePatternType

from growcast.formats.forecast import encode_forecast
from tests.pages.records import record
from tests.prometheus.servers import real_prometheus
from tests.support.broker import JvmCluster, has_jvm
from tests.support.ports import free_port
from tests.support.scene import Scene, observations

pytestmark = pytest.mark.xdist_group("own broker")

PASSWORD = "correct-horse-battery"
LOGIN = "org.apache.kafka.common.security.plain.PlainLoginModule"


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    """A broker with a plain listener for the test, and a SASL over TLS one for workers."""
    if not has_jvm():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("install Java 17 and Maven")
    folder = tmp_path_factory.mktemp("tls")
    store, certificate = folder / "broker.p12", folder / "broker.pem"
    keytool = ["keytool", "-keystore", store, "-storepass", "changeit", "-alias", "broker"]
    new_key = ["-genkeypair", "-keyalg", "EC", "-dname", "CN=test", "-ext", "san=ip:127.0.0.1"]
    for action in (new_key, ["-exportcert", "-rfc", "-file", certificate]):
        subprocess.run([*keytool, *action], check=True, capture_output=True)
    properties = {
        "ssl.keystore.location": store,
        "ssl.keystore.password": "changeit",
        "ssl.keystore.type": "PKCS12",
        "sasl.enabled.mechanisms": "PLAIN",
        "listener.name.secure.plain.sasl.jaas.config": f'{LOGIN} required user_grow="{PASSWORD}";',
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
    }
    port = free_port()
    with JvmCluster(properties=properties, extra_listener=("SECURE", "SASL_SSL", port)) as cluster:
        kafka = {
            "security.protocol": "SASL_SSL",
            "sasl.mechanism": "PLAIN",
            "sasl.username": "grow",
            "ssl.ca.location": certificate,
        }
        yield cluster, {"bootstrap_servers": f"127.0.0.1:{port}", "kafka": kafka}


@pytest.fixture
def scene(secured):
    with Scene(secured[0].bootstrap) as made:
        yield made


def grant(scene, resource, name, *operations):
    pattern, allow = ResourcePatternType.PREFIXED, AclPermissionType.ALLOW
    acls = [AclBinding(resource, name, pattern, "User:grow", "*", op, allow) for op in operations]
    for future in scene.admin.create_acls(acls).values():
        future.result()


def test_sasl_over_tls_with_the_documented_acls(secured, scene, tmp_path):
    secret = tmp_path / "password"
    secret.write_text(PASSWORD + "\n")
    login = {"env": {"GROWCAST_KAFKA_SASL_PASSWORD_FILE": str(secret)}, **secured[1]}
    scene.create()
    rows = observations("ab", 20)
    scene.send(rows[:20])

    forbidden = scene.command("run", http_port=0, **login)
    assert f"--create --topic {scene.state}" in forbidden.stderr

    grant(scene, "topic", scene.input, "read")
    grant(scene, "topic", scene.state, "read")
    for topic in (scene.output, scene.state, scene.rejected):
        grant(scene, "topic", topic, "write", "create")
    grant(scene, "group", scene.name, "read")
    unfinished = scene.command("run", http_port=0, **login)
    assert "ACLs" in unfinished.stderr.splitlines()[-1]

    grant(scene, "transactional_id", f"{scene.name}-", "write")
    first = scene.worker(log_level="debug", **login)
    scene.forecasts(20)
    assert first.metric("feature_disabled", feature="incident_topic") == 1
    first.stop()

    # A topic that may be seen but not written would fail the transaction of its first event.
    scene.create(scene.incidents)
    grant(scene, "topic", scene.incidents, "read")
    second = scene.worker(silence_after=1, **login)
    second.wait_metric("incidents_opened_total", 2, kind="silent")
    assert second.log().count("do not allow Write") == 1
    second.stop()

    grant(scene, "topic", scene.incidents, "write")
    grant(scene, "topic", scene.problems, "write", "create")
    grant(scene, "topic", scene.notes, "read", "write", "create")
    scene.send(rows[20:])
    third = scene.worker(**login)
    third.wait_metric("problem_keeper")
    scene.assert_undisturbed(rows)
    scene.produce("1", "new")
    scene.messages(scene.state, lambda seen: b"problems" in {m.key() for m in seen})
    assert len(scene.messages(scene.incidents, len)) == 2
    assert PASSWORD not in scene.logs()


def test_a_scattered_topic_is_read_in_place_until_the_acls_allow_more(secured, scene):
    login = {"env": {"GROWCAST_KAFKA_SASL_PASSWORD": PASSWORD}, **secured[1]}
    target = scene.create(f"{scene.name}.repartition.{scene.create(partitions=2)}")
    grant(scene, "topic", target, "describe")
    grant(scene, "topic", scene.input, "read")
    grant(scene, "topic", scene.state, "read")
    for topic in (scene.output, scene.state, scene.rejected):
        grant(scene, "topic", topic, "write", "create")
    grant(scene, "group", scene.name, "read")
    grant(scene, "transactional_id", f"{scene.name}-", "write")
    rows = observations("ab", 20)
    scene.send(rows[:20])
    worker = scene.worker(grace=1, **login)
    scene.forecasts(20)
    assert worker.metric("feature_disabled", feature="repartition") == 1

    grant(scene, "topic", target, "read", "write")
    worker.wait_log("merging")
    for number, row in enumerate(rows[20:]):
        scene.produce(json.dumps(row), partition=number // 3 % 2)
    scene.assert_undisturbed(rows)
    assert worker.metric("feature_disabled", feature="repartition") == 0
    assert worker.log().count(f"do not allow Read or Write on {target}") == 1


def test_the_first_releases_topics_and_acls_are_enough(secured, scene):
    login = {"env": {"GROWCAST_KAFKA_SASL_PASSWORD": PASSWORD}, **secured[1]}
    scene.create()
    scattered = scene.create(f"{scene.input}.unkeyed", partitions=2)
    for topic in (scene.output, scene.rejected):
        scene.create(topic)
    scene.create(scene.state, cleanup_policy="compact")
    for topic in (scene.input, scene.state):
        grant(scene, "topic", topic, "read")
    for topic in (scene.state, scene.rejected):
        grant(scene, "topic", topic, "write")
    grant(scene, "topic", scene.output, "describe")
    grant(scene, "transactional_id", f"{scene.name}-", "write")
    rows = observations("ab", 2000)
    scene.send(rows)

    new_protocol = login | {"kafka": login["kafka"] | {"group.protocol": "consumer"}}
    assert "ACLs" in scene.command("run", http_port=0, **new_protocol).stderr.splitlines()[-1]
    grant(scene, "group", scene.name, "read")
    cause = scene.command("run", http_port=0, **login).stderr.splitlines()[-1]
    assert scene.output in cause
    assert "ACLs" in cause

    grant(scene, "topic", scene.output, "write")
    worker = scene.worker(**login)
    scene.assert_undisturbed(rows)
    for number in range(4):
        scene.produce('{"key": "c", "value": 1}', topic=scattered, partition=number % 2)
    worker.wait_metric("observations_total", len(rows) + 4)
    for feature in ("incident_topic", "problem_topic", "repartition"):
        assert worker.metric("feature_disabled", feature=feature) == 1
    for words in (
        "incidents go to the metrics only",
        "problems are off",
        "should be repartitioned",
    ):
        assert worker.log().count(words) == 1
    assert worker.metric("commit_failures_total") == 0


def test_publishing_a_query_with_no_right_to_its_group_names_the_acls(secured, scene, tmp_path):
    login = {"env": {"GROWCAST_KAFKA_SASL_PASSWORD": PASSWORD}, **secured[1]}
    grant(scene, "topic", scene.create(), "read", "write")
    grant(scene, "transactional_id", f"{scene.name}-", "write")
    with real_prometheus(tmp_path) as prometheus:
        source = {"prometheus_url": prometheus.url, "query": "load"}
        result = scene.command("publish", topic=scene.input, **source, **login)
    assert result.returncode == 1
    assert "ACLs" in result.stderr.splitlines()[-1]


def test_with_no_right_to_read_problems_the_page_says_so_and_goes_on(secured, scene):
    login = {"env": {"GROWCAST_KAFKA_SASL_PASSWORD": PASSWORD}, **secured[1]}
    scene.create(scene.problems)
    scene.produce(encode_forecast(record("before")), topic=scene.create(scene.output))
    grant(scene, "topic", scene.output, "read")
    grant(scene, "topic", scene.problems, "describe")
    view = scene.worker(command="view", **login)
    cause = f"grant Read on {scene.problems}"
    view.wait_for(lambda: cause in view.get("/api/problems")[1])
    scene.produce(encode_forecast(record("after")), topic=scene.output)
    for name in ("before", "after"):
        view.wait_for(lambda name=name: view.get(f"/api/forecast?series={name}")[0] == 200)
    assert view.log().count("problems are not shown") == 1

    scene.produce("an event", topic=scene.problems)
    refused = scene.command("problems", **login)
    assert refused.returncode == 1 and "ACLs" in refused.stderr


def test_a_wrong_password_gives_one_message_without_it(secured, scene):
    wrong = {"GROWCAST_KAFKA_SASL_PASSWORD": "tr0ub4dor"}
    result = scene.command("run", http_port=0, env=wrong, **secured[1])
    assert result.returncode == 1
    (line,) = result.stderr.splitlines()
    assert "refused the authentication" in line
    assert "tr0ub4dor" not in line


def test_every_partition_advances_after_the_broker_is_away_for_a_minute(secured, scene):
    cluster = secured[0]
    rows = observations([f"host-{n}" for n in range(12)], 600)
    with Scene(cluster.bootstrap) as lax:
        for each in (scene, lax):
            each.create(partitions=4)
            each.send(rows[:1200])
        workers = [scene.worker(), lax.worker(delivery="at-least-once")]
        for worker in workers:
            worker.wait_metric("observations_total", 1200)
        for each in (scene, lax):
            each.send(rows[1200:6000])
        cluster.kill()
        back_at = time.monotonic() + 60
        for worker in workers:
            worker.wait_for(lambda w=worker: w.get("/readyz") == (503, "Kafka does not answer\n"))
        while time.monotonic() < back_at:
            assert [worker.get("/healthz")[0] for worker in workers] == [200, 200]
            time.sleep(1)
        cluster.start(0)

        for each in (scene, lax):
            each.send(rows[6000:])
        scene.assert_undisturbed(rows)
        lax.assert_nothing_lost(rows)
