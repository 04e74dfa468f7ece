"""A running view of the cluster: its input topics, the state topic, and whether Kafka answers."""

import logging
import re
import threading
from collections import deque
from collections.abc import Collection
from typing import NamedTuple, Self

from confluent_kafka import KafkaException, TopicCollection, TopicPartition
from confluent_kafka.admin import OffsetSpec  # type: ignore[attr-defined]

from growcast.errors import GrowcastError
from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.embedded import is_embedded
from growcast.kafka.clients.topics import check_inputs, ensure_own_topics, snapshot_interval_for
from growcast.monitoring.catalog import WorkerMetric
from growcast.monitoring.logs import Throttle
from growcast.monitoring.metrics import Metrics

log = logging.getLogger(__name__)

_INTERVAL = 3.0
_TIMEOUT = 4.0
_IDLE_TOPICS_A_TURN = 32


class Topic(NamedTuple):
    id: str
    """Differs once a topic is deleted and created again."""
    partitions: int


class LogStart(NamedTuple):
    """Where a partition of the state topic begins."""

    topic_id: str
    offset: int

    def moved_since(self, earlier: "LogStart") -> bool:
        """Whether records have been deleted meanwhile."""
        return self.topic_id != earlier.topic_id or 0 <= earlier.offset < self.offset

    def encode(self) -> str:
        return f"{self.topic_id}:{self.offset}"

    @classmethod
    def decode(cls, header: object) -> "LogStart | None":
        found = isinstance(header, bytes) and re.fullmatch(rb"([!-~]*):(-?[0-9]+)", header)
        return cls(found[1].decode(), int(found[2])) if found else None


class StateTopic(NamedTuple):
    id: str
    lows: tuple[int, ...]
    """Each partition's first offset, or -1 until known. Deletion moves it; compaction does not."""

    def log_start(self, partition: int) -> LogStart:
        return LogStart(self.id, self.lows[partition] if partition < len(self.lows) else -1)


class Cluster:
    """Matches the pattern itself. librdkafka's matching differs between the group protocols, and
    cannot leave out the worker's own topics."""

    def __init__(self, clients: Clients, metrics: Metrics) -> None:
        self.inputs: dict[str, Topic] = {}
        """Replaced, never changed, and only when it differs. So is `state`."""
        self.state: StateTopic | None = None
        self.snapshot_interval = snapshot_interval_for(clients.settings, {})
        """The shortest that any input topic needs."""
        self.connected = True
        self.active: set[str] = set()
        """Topics read lately. Their ids are checked at each turn, and the others' in rotation."""
        self.optional_topics: dict[str, dict[str, str]] = {}
        """Those in use, with their configs. Like the own topics, they are made anew if deleted."""
        self.optional_ids: dict[str, str] = {}
        """Of those of them that exist."""
        self._not_own: set[str] = set()
        self._listed: list[str] = []
        self._matched: list[str] = []
        self._rotation: deque[str] = deque()
        self._own_topic_missing = False
        self._failure: Exception | None = None
        self._clients = clients
        self._metrics = metrics
        self._throttle = Throttle(log)
        self._refreshing = threading.Lock()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="cluster", daemon=True)

    def __enter__(self) -> Self:
        self._clients.at_start(self.refresh)
        settings = self._clients.settings
        for topic in sorted(set(settings.topics) - self.inputs.keys()):
            log.warning("waiting for the topic %s: it does not exist, or may not be read", topic)
        if not (self.inputs or settings.topics):
            log.info("waiting for a topic that matches %s", settings.topic_pattern)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join()

    @property
    def state_partitions(self) -> int:
        return len(self.state.lows) if self.state else 1

    def id_of(self, topic: str) -> str | None:
        known = self.inputs.get(topic)
        return known.id if known else None

    def use_optional(self, *topics: str, config: dict[str, str] | None = None) -> None:
        self.optional_topics = self.optional_topics | {topic: config or {} for topic in topics}
        self.refresh(thorough=False)

    def give_up_optional(self, topics: Collection[str]) -> None:
        with self._refreshing:
            self.optional_ids = {n: id for n, id in self.optional_ids.items() if n not in topics}
            self.optional_topics = {
                name: config for name, config in self.optional_topics.items() if name not in topics
            }

    def use_as_input(self, topic: str) -> None:
        """Though it has the name of an optional topic."""
        with self._refreshing:
            self._not_own.add(topic)
            self._listed = []
        self.refresh(thorough=False)

    def check(self) -> None:
        """Raise whatever ended the watch: without it the worker would be blind."""
        if self._failure:
            raise self._failure

    def has_member(self, member_id: str | None) -> bool:
        group = self._clients.settings.group_id
        futures = self._clients.admin.describe_consumer_groups([group], request_timeout=1)
        if futures[group].exception():
            return False
        return any(member.member_id == member_id for member in futures[group].result().members)

    def refresh(self, thorough: bool = True) -> None:
        admin, settings = self._clients.admin, self._clients.settings
        with self._refreshing:
            metadata = admin.list_topics(timeout=_TIMEOUT)
            sizes = {name: len(topic.partitions) for name, topic in metadata.topics.items()}
            names = self._inputs_among(sizes)
            self._own_topic_missing = not sizes.keys() >= {
                *settings.own_topics,
                *self.optional_topics,
            }
            optional = {n: self.optional_ids.get(n, "") for n in self.optional_topics if n in sizes}
            if is_embedded(metadata.cluster_id):
                inputs = {name: Topic("", sizes[name]) for name in names}
                state: StateTopic | None = StateTopic("", (0,) * sizes[settings.state_topic])
            else:
                asked = names if thorough else self._worth_asking(names, sizes)
                found = self.inputs | self._describe([*asked, settings.state_topic, *optional])
                inputs = {name: found[name] for name in names if name in found}
                optional |= {name: found[name].id for name in optional if name in found}
                state = self._look_at_state(found) if settings.state_topic in sizes else None
            self.optional_ids = optional
            if state != self.state:
                self.state = state
            if inputs != self.inputs:
                self._report_changes(inputs)
                self.inputs = inputs

    def _inputs_among(self, topics: Collection[str]) -> list[str]:
        """With their repartition topics. Matching a thousand names would be much of idling."""
        if (listed := list(topics)) != self._listed:
            settings = self._clients.settings
            names = [name for name in listed if settings.is_input(name, self._not_own)]
            names += filter(topics.__contains__, [settings.repartition_topic(n) for n in names])
            self._listed, self._matched = listed, names
        return self._matched

    def _worth_asking(self, names: list[str], sizes: dict[str, int]) -> list[str]:
        self._rotation = self._rotation or deque(names)
        turn = min(len(self._rotation), _IDLE_TOPICS_A_TURN)
        due, self.active = self.active, set()
        due.update(self._rotation.popleft() for _ in range(turn))
        known = self.inputs
        return [n for n in names if n in due or n not in known or known[n].partitions != sizes[n]]

    def _describe(self, names: Collection[str]) -> dict[str, Topic]:
        futures = self._clients.admin.describe_topics(
            TopicCollection(list(names)), request_timeout=_TIMEOUT
        )
        described = {n: future.result() for n, future in futures.items() if not future.exception()}
        return {n: Topic(str(t.topic_id), len(t.partitions)) for n, t in described.items()}

    def _look_at_state(self, found: dict[str, Topic]) -> StateTopic | None:
        name = self._clients.settings.state_topic
        if (topic := found.get(name)) is None or not topic.partitions:
            return self.state
        lows = dict(enumerate(self.state.lows)) if self.state and self.state.id == topic.id else {}
        earliest = OffsetSpec.earliest()  # type: ignore[no-untyped-call]
        wanted = {TopicPartition(name, number): earliest for number in range(topic.partitions)}
        futures = self._clients.admin.list_offsets(wanted, request_timeout=1)
        lows |= {p.partition: f.result().offset for p, f in futures.items() if not f.exception()}
        return StateTopic(topic.id, tuple(lows.get(n, -1) for n in range(topic.partitions)))

    def _report_changes(self, inputs: dict[str, Topic]) -> None:
        for name, old in self.inputs.items():
            new = inputs.get(name)
            if new is None:
                log.warning("the input topic %s was deleted; its snapshots are kept", name)
                self._metrics.add(WorkerMetric.EVENTS, old.partitions, "topic_deleted")
            elif new.id == old.id and (added := new.partitions - old.partitions) > 0:
                log.warning(
                    "the input topic %s grew from %d to %d partitions; a series whose key moves "
                    "to another partition starts anew there",
                    name,
                    old.partitions,
                    new.partitions,
                )
                self._metrics.add(WorkerMetric.EVENTS, added, "partitions_added")

    def _watch(self) -> None:
        intervals: dict[str, float] = {}
        try:
            while True:
                names = set(self.inputs)
                if names != intervals.keys():
                    intervals |= check_inputs(self._clients, names - intervals.keys())
                    intervals = {name: intervals[name] for name in names}
                    self.snapshot_interval = min(intervals.values(), default=self.snapshot_interval)
                if self._stop.wait(_INTERVAL):
                    return
                self._take_turn()
        except Exception as error:
            self._failure = error

    def _take_turn(self) -> None:
        was_connected = self.connected
        try:
            self.refresh(thorough=False)
            self.connected = True
            if self._own_topic_missing:
                ensure_own_topics(self._clients, self.optional_topics)
                self.refresh(thorough=False)
        except KafkaException:
            self.connected = False
        except GrowcastError as error:
            self._throttle.warn("missing", "a topic of the worker's own is gone, and it %s", error)
        self._clients.admin.poll(0)
        if self.connected and not was_connected:
            log.info("Kafka answers again")
        elif was_connected and not self.connected:
            log.warning("Kafka does not answer; waiting for it")
