"""librdkafka clients, set up from the settings, and their errors in plain words."""

import logging
import re
import time
from collections.abc import Callable
from typing import Any, Self, TypeVar

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer
from confluent_kafka.admin import AdminClient

from growcast.errors import GrowcastError
from growcast.kafka.clients.errors import is_fatal, remedy_for
from growcast.kafka.clients.limits import SizeLimits
from growcast.kafka.clients.msk import MskTokens
from growcast.monitoring.logs import Throttle
from growcast.settings.schema import Settings

log = logging.getLogger(__name__)

Client = TypeVar("Client")

_RESERVED = {
    "group.id": "set group_id",
    "session.timeout.ms": "set session_timeout",
    "transactional.id": "each worker makes its own",
    "partition.assignment.strategy": "rebalancing is always cooperative",
    **dict.fromkeys(
        ("enable.auto.commit", "auto.offset.reset", "isolation.level", "enable.idempotence"),
        "the delivery guarantee depends on it",
    ),
}
_SECRET = re.compile(r"password|passphrase|secret|key\.pem|jaas|oauthbearer\.config")


class Clients:
    """As a context manager, turns a KafkaException into one clear message."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._given = {name: value.get_secret_value() for name, value in settings.kafka.items()}
        for name in sorted(self._given.keys() & _RESERVED.keys()):
            raise GrowcastError(f"[kafka] may not set {name}: {_RESERVED[name]}")
        self._secrets = [v for name, v in self._given.items() if v and _SECRET.search(name)]
        self.new_protocol = self._given.get("group.protocol") == "consumer"
        batch = self._given.pop("batch.size", "1000000")
        if not batch.isdecimal():
            raise GrowcastError("wrong [kafka] setting: batch.size is a number of bytes")
        self.limits = SizeLimits(int(batch))
        region = settings.msk_iam_region
        self._login = MskTokens(region).properties() if region else {}
        self._throttle = Throttle(log, 30)
        self._errors_at_start: list[KafkaError] | None = []
        self.cluster_id = ""
        self.excuse_refusal: Callable[[], bool] = lambda: False
        """Whether work can go on though a topic's ACLs have refused something."""
        self.admin = self._make(AdminClient, {})

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, KafkaException):
            self.check(error.args[0])
            servers = self.settings.bootstrap_servers
            raise GrowcastError(f"Kafka at {servers}: {self.describe(error.args[0])}") from None

    def connect(self) -> None:
        def ask() -> None:
            metadata = self.admin.list_topics(timeout=min(2, self.settings.connect_timeout))
            self.cluster_id = metadata.cluster_id or ""

        self.at_start(ask)
        self._errors_at_start = None

    def at_start(self, ask: Callable[[], object]) -> None:
        """Ask until a broker answers, or say after `connect_timeout` why none does."""
        servers = self.settings.bootstrap_servers
        deadline = time.monotonic() + self.settings.connect_timeout
        while True:
            try:
                ask()
                return
            except KafkaException as error:
                self.admin.poll(0.1)
                errors = self._errors_at_start or [error.args[0]]
            for refusal in (e for e in errors if e.code() == KafkaError._AUTHENTICATION):
                raise GrowcastError(
                    f"Kafka at {servers} refused the authentication; check sasl.username, "
                    f"sasl.password and sasl.mechanism: {self.describe(refusal)}"
                )
            if time.monotonic() > deadline:
                raise GrowcastError(
                    f"cannot reach Kafka at {servers}; check that a broker runs there, and "
                    f"bootstrap_servers and security.protocol: {self.describe(errors[-1])}"
                )

    def member(self) -> Consumer:
        """The consumer that joins the group."""
        session = round(self.settings.session_timeout * 1000)
        classic = {
            "partition.assignment.strategy": "cooperative-sticky",
            "session.timeout.ms": session,
            "heartbeat.interval.ms": min(session // 4, 1000),
        }
        # Under the new protocol the broker sets all three.
        group = {} if self.new_protocol else classic
        # With many idle topics these two are much of the cost. A fetch ends as soon as input comes.
        seldom = {"topic.metadata.refresh.interval.ms": 10_000, "fetch.wait.max.ms": 1000}
        return self._consumer({**group, **seldom, "enable.partition.eof": True})

    def reader(self, properties: dict[str, Any] | None = None) -> Consumer:
        """A consumer for assigned partitions. It never joins or commits."""
        properties = {"fetch.wait.max.ms": 100, **(properties or {})}
        return self._consumer(properties, ignore=("group.", "max.poll."))

    def producer(self, properties: dict[str, Any]) -> Producer:
        return self._make(
            Producer,
            {
                "enable.idempotence": True,
                "partitioner": "murmur2_random",  # As Java's clients do; the default is CRC32.
                "allow.auto.create.topics": False,  # A broker would not make the state compacted.
                "message.max.bytes": 100_000_000,  # The topics' own limits decide.
                "batch.size": self.limits.batch,
                "linger.ms": 20,  # Fewer, larger requests. A commit does not wait for it.
                "queue.buffering.max.kbytes": 131_072,
                **properties,
            },
        )

    def handover_budget(self) -> float:
        """Seconds for the last snapshots, during which the consumer does not poll."""
        poll_limit = int(self._given.get("max.poll.interval.ms", 300_000)) / 1000
        return min(self.settings.shutdown_timeout, poll_limit / 2)

    def describe(self, error: KafkaError) -> str:
        return self._redact(error.str())

    def check(self, error: KafkaError) -> None:
        """Raise if trying again cannot help."""
        if error.code() == KafkaError.TOPIC_AUTHORIZATION_FAILED and self.excuse_refusal():
            return
        if remedy := remedy_for(error):
            raise GrowcastError(f"Kafka refused: {self.describe(error)} ({remedy})")

    def check_consumer(self, error: KafkaError) -> None:
        """The same for a consumer's error. After a fatal one it would stay silent for ever."""
        self.check(error)
        if is_fatal(error):
            raise GrowcastError(f"the Kafka consumer cannot go on: {self.describe(error)}")

    def warn(self, error: KafkaError) -> None:
        if self._errors_at_start is None:
            self._throttle.warn(error.name(), "Kafka: %s", self.describe(error))
        elif error.code() != KafkaError._ALL_BROKERS_DOWN:
            self._errors_at_start.append(error)

    def log(self, level: int, format: str, *arguments: object) -> None:
        """librdkafka's own log. Its errors reach `warn` too, so it is for debugging only."""
        log.debug("librdkafka: %s", self._redact(format % arguments))

    def _consumer(self, properties: dict[str, Any], ignore: tuple[str, ...] = ()) -> Consumer:
        return self._make(
            Consumer,
            {
                "group.id": self.settings.group_id,
                "enable.auto.commit": False,
                "enable.auto.offset.store": False,
                "auto.offset.reset": "earliest",
                "isolation.level": "read_committed",
                "fetch.queue.backoff.ms": 10,  # The default stalls a second on a full queue.
                "queued.min.messages": 20_000,  # Some tenths of a second of work, and 10 MB.
                **properties,
            },
            ignore,
        )

    def _make(
        self,
        kind: Callable[[dict[str, Any]], Client],
        properties: dict[str, Any],
        ignore: tuple[str, ...] = (),
    ) -> Client:
        given = {name: value for name, value in self._given.items() if not name.startswith(ignore)}
        config = {
            "bootstrap.servers": self.settings.bootstrap_servers,
            "client.id": "growcast",
            "reconnect.backoff.max.ms": 2000,
            "socket.keepalive.enable": True,
            "error_cb": self.warn,
            "logger": self,
            **self._login,
        }
        try:
            return kind(config | properties | given)
        except KafkaException as error:
            raise GrowcastError(f"wrong [kafka] setting: {self.describe(error.args[0])}") from None
        except (TypeError, ValueError) as error:
            raise GrowcastError(f"wrong [kafka] setting: {self._redact(str(error))}") from None

    def _redact(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text


def check_properties(settings: Settings) -> None:
    """Have librdkafka take the `[kafka]` table, with no broker to connect to or sign in for."""
    brokers = "bootstrap.servers", "metadata.broker.list", "sasl.oauthbearer.method"
    kept = {name: value for name, value in settings.kafka.items() if name not in brokers}
    offline = {"bootstrap_servers": "", "msk_iam_region": None, "kafka": kept}
    Clients(settings.model_copy(update=offline))
