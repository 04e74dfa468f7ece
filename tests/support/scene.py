"""One test's own group and topics on a broker, with the means to feed and read them."""

import contextlib
import itertools
import json
import math
import random
import tempfile
import threading
import uuid
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from confluent_kafka import (
    OFFSET_BEGINNING,
    Consumer,
    ConsumerGroupTopicPartitions,
    KafkaException,
    Producer,
    TopicPartition,
)
from confluent_kafka.admin import (
    AdminClient,
    AlterConfigOpType,
    ConfigEntry,
    ConfigResource,
    NewTopic,
    OffsetSpec,
)

from tests.support.workers import WorkerProcess, growcast, wait_for

START = 1_700_000_000_000


def observations(keys, steps, seed=0):
    return list(itertools.islice(endless_observations(keys, seed), len(keys) * steps))


def endless_observations(keys, seed=0):
    """A noisy wave for each key, in time order."""
    noise = random.Random(seed)
    return (
        {
            "key": key,
            "timestamp": START + 60_000 * step,
            "value": 50 + 10 * math.sin(step / 9 + phase) + noise.gauss(0, 1),
        }
        for step in itertools.count()
        for phase, key in enumerate(keys)
    )


def by_series(records):
    grouped = defaultdict(list)
    for record in records:
        grouped[record["series"]].append(record)
    return dict(grouped)


def backtest(rows, topic, separator="/", **settings):
    """The forecasts of one undisturbed run, by series, named as they would be on `topic`."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rows.jsonl")
        named = ({**row, "key": topic + separator + row["key"]} for row in rows)
        path.write_text("".join(json.dumps(row) + "\n" for row in named))
        result = growcast("backtest", path, output="-", **settings)
    assert result.returncode == 0, result.stderr
    return by_series(map(json.loads, result.stdout.splitlines()))


class Scene(contextlib.ExitStack):
    def __init__(self, bootstrap):
        super().__init__()
        self.name = f"t{uuid.uuid4().hex[:10]}"
        self.client = {"bootstrap.servers": bootstrap, "log_level": 0}
        self.admin = AdminClient(self.client)
        self.producer = Producer({**self.client, "enable.idempotence": True})
        self.input = f"{self.name}.in.main"
        self.output = f"{self.name}.out"
        self.state = f"{self.name}.state"
        self.rejected = f"{self.name}.rejected"
        self.incidents = f"{self.name}.incidents"
        self.problems = f"{self.name}.problems"
        self.notes = f"{self.name}.notes"
        self.settings = {
            "bootstrap_servers": bootstrap,
            "group_id": self.name,
            "topic_pattern": rf"{self.name}\.in\..+",
            "output_topic": self.output,
            "session_timeout": 6,
            "partitions": 2,
        }
        self.workers = []
        self._readers = {}

    def create(self, topic=None, partitions=1, **config):
        topic = topic or self.input
        config = {name.replace("_", "."): str(value) for name, value in config.items()}
        self.admin.create_topics([NewTopic(topic, partitions, config=config)])[topic].result()
        wait_for(lambda: len(self.partitions(topic)) == partitions)
        ends = {TopicPartition(topic, n): OffsetSpec.latest() for n in range(partitions)}
        wait_for(lambda: not any(f.exception() for f in self.admin.list_offsets(ends).values()))
        return topic

    def delete(self, topic):
        self.admin.delete_topics([topic])[topic].result()
        wait_for(lambda: not self.partitions(topic))

    def partitions(self, topic):
        with contextlib.suppress(KafkaException, KeyError):
            return list(self.admin.list_topics(timeout=5).topics[topic].partitions)
        return []

    def worker(self, **settings):
        self.workers.append(self.enter_context(WorkerProcess(**self.settings | settings)))
        return self.workers[-1]

    def command(self, *arguments, **settings):
        return growcast(*arguments, **self.settings | settings)

    def send(self, rows, topic=None):
        for row in rows:
            self.produce(json.dumps(row), row.get("key"), topic, flush=False)
        assert self.producer.flush(120) == 0

    def produce(self, value, key=None, topic=None, flush=True, **options):
        while len(self.producer) > 20_000:
            self.producer.poll(0.05)
        self.producer.produce(topic or self.input, value, key, **options)
        if flush:
            assert self.producer.flush(120) == 0

    def messages(self, topic, until=lambda _: True, timeout=90):
        """All that a read_committed reader has seen, once that satisfies `until`."""
        if topic not in self._readers:
            numbers = wait_for(lambda: self.partitions(topic), 240, self.logs)
            reader = Consumer(
                {
                    **self.client,
                    "group.id": "reader",
                    "enable.auto.commit": False,
                    "fetch.wait.max.ms": 50,
                }
            )
            reader.assign([TopicPartition(topic, n, OFFSET_BEGINNING) for n in numbers])
            self.callback(reader.close)
            self._readers[topic] = reader, []
        reader, seen = self._readers[topic]

        def read(enough):
            seen.extend(message for message in reader.consume(10_000, 0.05) if not message.error())
            return enough()

        def at_ends():
            return all(reader.position([p])[0].offset >= end for p, end in ends.items())

        def explain():
            return f"{len(seen)} records in {topic}\n{self.logs()}"

        wait_for(lambda: read(lambda: until(seen)), timeout, explain)
        extents = {p: reader.get_watermark_offsets(p, 30) for p in reader.assignment()}
        ends = {partition: high for partition, (low, high) in extents.items() if high > low}
        wait_for(lambda: read(at_ends), timeout, explain)
        return seen

    def forecasts(self, count=0, timeout=90):
        seen = self.messages(self.output, lambda seen: len(seen) >= count, timeout)
        return [json.loads(message.value()) for message in seen]

    def assert_undisturbed(self, rows, **settings):
        """The output is, record for record, what `backtest` makes of the rows."""
        self.forecasts(len(rows))
        expected = backtest(rows, self.input, **settings)
        assert by_series(self.forecasts()) == expected, self.logs()

    def assert_nothing_lost(self, rows):
        """The same, but for records that are repeated exactly."""
        seen = self.messages(self.output, lambda seen: len({m.value() for m in seen}) >= len(rows))
        distinct = dict.fromkeys(message.value() for message in seen)
        assert by_series(map(json.loads, distinct)) == backtest(rows, self.input), self.logs()

    def logs(self):
        return "\n".join(f"--- worker {n}\n{w.log()}" for n, w in enumerate(self.workers))

    def committed(self, partition=0):
        """Asked by a consumer, as the admin client crashes if the coordinator is not ready."""
        properties = {"group.id": self.name, "isolation.level": "read_uncommitted"}
        with contextlib.closing(Consumer(self.client | properties)) as consumer:
            return consumer.committed([TopicPartition(self.input, partition)], 30)[0].offset

    def move_offset(self, offset):
        """As an operator does, once the group is empty."""
        self.wait_until_empty()
        wanted = ConsumerGroupTopicPartitions(self.name, [TopicPartition(self.input, 0, offset)])
        self.admin.alter_consumer_group_offsets([wanted])[self.name].result()

    def wait_until_empty(self):
        describe = self.admin.describe_consumer_groups
        wait_for(lambda: not describe([self.name])[self.name].result().members)

    def delete_records(self, before, topic=None):
        partition = TopicPartition(topic or self.input, 0, before)
        for future in self.admin.delete_records([partition]).values():
            future.result()

    def hold_restores(self):
        """An open transaction on the state topic keeps every restore waiting until it ends."""
        producer = Producer({**self.client, "transactional.id": f"{self.name}.holder"})
        producer.init_transactions()
        producer.begin_transaction()
        for partition in self.partitions(self.state):
            for number in range(4):
                key = f"{self.input}/{number}/{self.input}/host-0"
                producer.produce(self.state, b"aborted, so never read", key, partition=partition)
        producer.flush()
        return producer

    def stored(self, series):
        """The last state record of a series, once there is one."""

        def own(seen):
            return [m for m in seen if m.key().endswith(f"/{self.input}/{series}".encode())]

        return own(self.messages(self.state, own))[-1]

    @contextlib.contextmanager
    def feeding(self, keys, steps_a_second=40):
        """Send steadily from a thread. The yielded list holds all the rows once the block ends."""
        rows, done = [], threading.Event()
        source = endless_observations(keys)

        def feed():
            while not done.wait(0.05):
                some = list(itertools.islice(source, len(keys) * steps_a_second // 20))
                self.send(some)
                rows.extend(some)

        with ThreadPoolExecutor() as pool:
            job = pool.submit(feed)
            try:
                yield rows
            finally:
                done.set()
            job.result()

    def configure(self, topic, name, value):
        entry = ConfigEntry(name, str(value), incremental_operation=AlterConfigOpType.SET)
        resource = ConfigResource("topic", topic, incremental_configs=[entry])
        self.admin.incremental_alter_configs([resource])[resource].result()
