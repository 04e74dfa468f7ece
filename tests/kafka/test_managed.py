"""A broker that is as strict as a managed service: topic policies, IAM tokens, one protocol."""

import os
import shutil
import subprocess
import time
from pathlib import Path

import pytest
from confluent_kafka.admin import ConfigResource

from tests.support import broker
from tests.support.ports import free_port
from tests.support.scene import Scene
from tests.support.workers import first_on_path

pytestmark = pytest.mark.xdist_group("own broker")

LOGIN = "org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule"
TOKEN_SECONDS = 8
SHORT_TOKENS = f"""
from aws_msk_iam_sasl_signer import MSKAuthTokenProvider

MSKAuthTokenProvider.DEFAULT_TOKEN_EXPIRY_SECONDS = {TOKEN_SECONDS}
"""
MADE_UP_KEYS = {"AWS_ACCESS_KEY_ID": "made-up", "AWS_SECRET_ACCESS_KEY": "also-made-up"}


@pytest.fixture(scope="module")
def managed(tmp_path_factory):
    if not (broker.has_jvm() and shutil.which("javac")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("install a JDK 17 and Maven")
    classes = tmp_path_factory.mktemp("plugins")
    source = Path(broker.__file__).with_name("ManagedKafka.java")
    subprocess.run(["javac", "-cp", broker.classpath(), "-d", classes, source], check=True)
    listener = "listener.name.iam.oauthbearer.sasl"
    properties = {
        "create.topic.policy.class.name": "ManagedKafka$Policy",
        "group.coordinator.rebalance.protocols": "classic",
        "sasl.enabled.mechanisms": "OAUTHBEARER",
        f"{listener}.jaas.config": f'{LOGIN} required unsecuredLoginStringClaim_sub="broker";',
        f"{listener}.server.callback.handler.class": "ManagedKafka$Validator",
        "connections.max.reauth.ms": 600_000,  # So that a session ends with its token.
    }
    port = free_port()
    iam = ("IAM", "SASL_PLAINTEXT", port)
    with broker.JvmCluster(properties=properties, extra_listener=iam, plugins=classes) as cluster:
        login = {"msk_iam_region": "eu-west-1", "kafka": {"security.protocol": "SASL_PLAINTEXT"}}
        yield cluster, {"bootstrap_servers": f"127.0.0.1:{port}", **login}


@pytest.fixture
def scene(managed):
    with Scene(managed[0].bootstrap) as made:
        yield made


@pytest.fixture(autouse=True)
def no_real_credentials(monkeypatch):
    """AWS's search for credentials must find none of this machine's, and ask no service."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG"):
        monkeypatch.setenv(name, os.devnull)


def test_topics_get_what_is_allowed_and_work_outlasts_the_tokens(managed, scene, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(SHORT_TOKENS)
    scene.create()
    with scene.feeding("ab") as rows:
        worker = scene.worker(env=MADE_UP_KEYS | first_on_path(tmp_path), **managed[1])
        worker.wait_metric("observations_total")
        time.sleep(2 * TOKEN_SECONDS)
    scene.assert_undisturbed(rows)
    worker.stop()
    assert "made-up" not in worker.log()
    (future,) = scene.admin.describe_configs([ConfigResource("topic", scene.state)]).values()
    config = {name: entry.value for name, entry in future.result().items()}
    assert (config["cleanup.policy"], config["max.message.bytes"]) == ("compact", str(8 << 20))


def test_missing_credentials_give_one_message(managed, scene):
    (line,) = scene.command("run", http_port=0, **managed[1]).stderr.splitlines()
    assert "no AWS credentials" in line


def test_a_group_protocol_that_the_broker_refuses_ends_the_worker(scene):
    scene.create()
    result = scene.command("run", http_port=0, kafka={"group.protocol": "consumer"})
    assert result.returncode == 1
    assert "check group.protocol" in result.stderr.splitlines()[-1]
