"""Throwaway Apache Kafka on loopback: `python -m tests.support.broker PORT` runs one."""

import base64
import contextlib
import hashlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from pathlib import Path

from tests.support.ports import free_port

POM = Path(__file__).with_name("pom.xml")
IMAGE = "apache/kafka:4.2.0"
ADVICE = (
    "no Kafka broker: install Java 17 and Maven, or start a Docker engine, or set KAFKA_BOOTSTRAP"
)
PROPERTIES = {
    "group.initial.rebalance.delay.ms": 0,
    "group.consumer.min.session.timeout.ms": 1000,
    "group.consumer.session.timeout.ms": 10000,
    "group.consumer.min.heartbeat.interval.ms": 500,
    "group.consumer.heartbeat.interval.ms": 500,
    "offsets.topic.num.partitions": 3,
    "transaction.state.log.num.partitions": 3,
    "log.cleaner.backoff.ms": 500,
    "log.cleaner.dedupe.buffer.size": 8 << 20,
    "log.index.size.max.bytes": 1 << 20,
}


def has_jvm():
    return bool(shutil.which("java") and shutil.which("mvn"))


def has_docker():
    if not shutil.which("docker"):
        return False
    return subprocess.run(["docker", "info"], capture_output=True, timeout=30).returncode == 0


def classpath():
    """The broker's jars, fetched by Maven once for each version of the POM and of Kafka."""
    version = os.environ.get("KAFKA_VERSION", "")
    chosen = [f"-Dkafka.version={version}"] if version else []
    digest = hashlib.sha256(POM.read_bytes() + version.encode()).hexdigest()[:16]
    cache = Path(sys.prefix) / f"kafka-{digest}.classpath"
    if not (cache.exists() and all(Path(jar).exists() for jar in cache.read_text().split(":"))):
        goal = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:build-classpath"
        subprocess.run(
            ["mvn", "-q", "-B", "-f", POM, goal, *chosen, f"-Dmdep.outputFile={cache}"], check=True
        )
    return cache.read_text()


class JvmCluster:
    """KRaft nodes on the local JVM, each both broker and controller.

    `extra_listener` is a (name, protocol, port) beside the plain one, set up by `properties`.
    `plugins` is a folder of Java classes that those may name.
    """

    def __init__(self, nodes=1, port=None, properties=None, extra_listener=None, plugins=None):
        self.ports = [port or free_port(), *(free_port() for _ in range(nodes - 1))]
        self.bootstrap = ",".join(f"127.0.0.1:{port}" for port in self.ports)
        self._controllers = [free_port() for _ in range(nodes)]
        self._properties = properties or {}
        self._extra_listener = extra_listener
        self._classpath = classpath() + (f":{plugins}" if plugins else "")
        self._processes = {}

    def __enter__(self):
        self._home = Path(tempfile.mkdtemp(prefix="growcast-kafka-"))
        try:
            cluster_id = base64.b64encode(uuid.uuid4().bytes, b"AB").decode().rstrip("=")
            for node in range(len(self.ports)):
                config = self._write_config(node)
                command = self._java("kafka.tools.StorageTool", "format", "-t", cluster_id)
                subprocess.run([*command, "-c", config], check=True, stdout=subprocess.DEVNULL)
            self.start(*range(len(self.ports)))
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for node in list(self._processes):
            self.kill(node)
        shutil.rmtree(self._home, ignore_errors=True)

    def start(self, *nodes):
        for node in nodes:
            with (self._home / f"{node}.log").open("a") as log:
                command = self._java("kafka.Kafka", self._home / f"{node}.properties")
                self._processes[node] = subprocess.Popen(command, stdout=log, stderr=log)
        for node in nodes:
            self._await(node)

    def kill(self, node=0):
        process = self._processes.pop(node)
        process.kill()
        process.wait()

    def pid(self, node=0):
        return self._processes[node].pid

    def _await(self, node):
        from confluent_kafka import KafkaException
        from confluent_kafka.admin import AdminClient

        address = f"127.0.0.1:{self.ports[node]}"
        admin = AdminClient(
            {"bootstrap.servers": address, "log_level": 0, "reconnect.backoff.max.ms": 300}
        )
        deadline = time.monotonic() + 120
        while time.monotonic() < deadline and self._processes[node].poll() is None:
            with contextlib.suppress(KafkaException):
                if node in admin.list_topics(timeout=1).brokers:
                    return
            time.sleep(0.1)
        log = (self._home / f"{node}.log").read_text()
        raise RuntimeError(f"Kafka did not start on {address}:\n{log[-3000:]}")

    def _java(self, *arguments):
        quiet = "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"
        lean = ["-Xmx1g", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"]
        return ["java", *lean, quiet, "-cp", self._classpath, *arguments]

    def _write_config(self, node):
        listeners = [("PLAINTEXT", "PLAINTEXT", self.ports[node])]
        listeners += [self._extra_listener] if self._extra_listener else []
        controller = ("CONTROLLER", "PLAINTEXT", self._controllers[node])
        replicas = len(self.ports)

        def addresses(chosen):
            return ",".join(f"{name}://127.0.0.1:{port}" for name, _, port in chosen)

        properties = {
            **PROPERTIES,
            "process.roles": "broker,controller",
            "node.id": node,
            "controller.quorum.voters": ",".join(
                f"{n}@127.0.0.1:{port}" for n, port in enumerate(self._controllers)
            ),
            "controller.listener.names": "CONTROLLER",
            "listeners": addresses([*listeners, controller]),
            "advertised.listeners": addresses(listeners),
            "listener.security.protocol.map": ",".join(
                f"{name}:{protocol}" for name, protocol, _ in [*listeners, controller]
            ),
            "log.dirs": self._home / f"data-{node}",
            "default.replication.factor": replicas,
            "offsets.topic.replication.factor": replicas,
            "transaction.state.log.replication.factor": replicas,
            "min.insync.replicas": min(replicas, 2),
            "transaction.state.log.min.isr": min(replicas, 2),
            **self._properties,
        }
        path = self._home / f"{node}.properties"
        path.write_text("".join(f"{name}={value}\n" for name, value in properties.items()))
        return path


@contextlib.contextmanager
def _container(port):
    from testcontainers.core.container import DockerContainer
    from testcontainers.core.wait_strategies import LogMessageWaitStrategy

    properties = {
        **PROPERTIES,
        "process.roles": "broker,controller",
        "node.id": 0,
        "controller.quorum.voters": "0@localhost:9093",
        "controller.listener.names": "CONTROLLER",
        "inter.broker.listener.name": "INSIDE",
        "listeners": "OUTSIDE://:9092,CONTROLLER://:9093,INSIDE://:9094",
        "advertised.listeners": f"OUTSIDE://127.0.0.1:{port},INSIDE://localhost:9094",
        "listener.security.protocol.map": "OUTSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT,INSIDE:PLAINTEXT",
        "offsets.topic.replication.factor": 1,
        "transaction.state.log.replication.factor": 1,
        "transaction.state.log.min.isr": 1,
    }
    container = DockerContainer(IMAGE).with_bind_ports(9092, ("127.0.0.1", port))
    for name, value in properties.items():
        container.with_env("KAFKA_" + name.upper().replace(".", "_"), str(value))
    with container.waiting_for(LogMessageWaitStrategy("Kafka Server started")):
        yield


@contextlib.contextmanager
def throwaway_broker(port=None):
    """Yield the address of a new broker, or None if this machine cannot run one."""
    port = port or free_port()
    if has_docker():
        with _container(port):
            yield f"127.0.0.1:{port}"
    elif has_jvm():
        with JvmCluster(port=port) as cluster:
            yield cluster.bootstrap
    else:
        yield None


def any_broker():
    given = os.environ.get("KAFKA_BOOTSTRAP")
    return contextlib.nullcontext(given) if given else throwaway_broker()


def main(port):
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda *_: sys.exit(0))
    with socket.socket() as probe:
        if probe.connect_ex(("127.0.0.1", port)) == 0:
            sys.exit(f"port {port} is in use: choose another with PORT=")
    with throwaway_broker(port) as bootstrap:
        if bootstrap is None:
            sys.exit(ADVICE)
        print(f"Apache Kafka is ready on {bootstrap}", flush=True)
        signal.pause()


if __name__ == "__main__":
    main(int(sys.argv[1]))
