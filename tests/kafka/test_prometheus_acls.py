"""`publish` and `export` with the rights that the manual names, and with one missing."""

import json

import pytest

from tests.export.support import fleet, now, receiver
from tests.kafka.test_own_broker import PASSWORD, grant, scene, secured  # noqa: F401
from tests.prometheus.dialects import answering, matrix
from tests.support.workers import WorkerProcess


@pytest.fixture
def login(secured):  # noqa: F811
    return {"env": {"GROWCAST_KAFKA_SASL_PASSWORD": PASSWORD}, **secured[1]}


def assert_refused(result):
    assert (result.returncode, "ACLs" in result.stderr) == (1, True), result
    assert "Traceback" not in result.stderr and PASSWORD not in result.stderr


def test_publish(login, scene, tmp_path):  # noqa: F811
    server, config = scene.enter_context(answering(matrix)), tmp_path / "settings.toml"
    config.write_text('[[queries]]\nquery = "a"\n[[queries]]\nquery = "b"')
    settings = login | {"config": config, "prometheus_url": server.url, "topic": scene.input}
    grant(scene, "topic", scene.input, "create", "write", "read")
    grant(scene, "transactional_id", f"{scene.name}-publish-", "write")
    assert_refused(scene.command("publish", "--follow", **settings, http_port=0))

    grant(scene, "group", f"{scene.name}-publish-", "read")
    for _ in range(2):  # The second fences the first's producer.
        result = scene.command("publish", **settings, since="1h")
        assert result.returncode == 0, result.stderr
    sent = [message.value() for message in scene.messages(scene.input)]
    assert len(set(sent)) == len(sent) > 100
    assert {json.loads(sample)["name"] for sample in sent} == {"a", "b"}


def test_export(login, scene):  # noqa: F811
    server = scene.enter_context(receiver())
    settings = login | {"remote_write_url": server.url}
    scene.produce(*fleet("t", 1, [now()]), topic=scene.create(scene.output))
    grant(scene, "topic", scene.output, "read")
    assert_refused(scene.command("export", **settings, http_port=0))

    grant(scene, "group", f"{scene.name}-export", "read")
    running = scene.enter_context(WorkerProcess("export", **scene.settings | settings))
    running.wait_metric("export_samples_total")
    running.wait_for(lambda: "\ngrowcast_export_lag_records 0" in running.get("/metrics")[1])
    running.wait_ready().stop()
    assert "WARNING" not in running.log().upper()
