"""A producer that waits when its queue is full, and loses no failure."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any, Self

from confluent_kafka import KafkaError, KafkaException, Message, Producer

from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.errors import failure

BY_KEY = -1
"""In place of a partition."""


class Sender:
    def __init__(self, producer: Producer, failures: list[KafkaException] | None = None) -> None:
        self.producer = producer
        self._failures = [] if failures is None else failures

    @classmethod
    def confirming(cls, clients: Clients, timeout: float) -> Self:
        """For use outside transactions: `flush` raises if any record was not delivered."""
        failures: list[KafkaException] = []

        def note(error: KafkaError | None, message: Message) -> None:
            if error and not failures:
                where = f"{message.topic()} [{message.partition()}]"
                failures.append(failure(error.code(), f"cannot write to {where}: {error.str()}"))

        properties = {
            "on_delivery": note,
            "delivery.report.only.error": True,
            "message.timeout.ms": round(timeout * 1000),
        }
        return cls(clients.producer(properties), failures)

    def send(self, topic: str, key: bytes | str | None, value: bytes | None, **more: Any) -> None:
        while True:
            try:
                return self.producer.produce(topic, value, key, **more)
            except BufferError:
                self._serve()
            except KafkaException as error:
                refusal = error.args[0]
                raise failure(refusal.code(), f"cannot write to {topic}: {refusal.str()}") from None

    def send_all(
        self, topic: str, keys: Iterable[str], values: Iterable[bytes], partition: int = BY_KEY
    ) -> None:
        produce = self.producer.produce
        for key, value in zip(keys, values, strict=True):
            try:
                produce(topic, value, key, partition)
            except (BufferError, KafkaException):
                self.send(topic, key, value, partition=partition)
        self.producer.poll(0)  # Free what is delivered, so that its memory is reused while cached.

    def flush(self) -> None:
        """Ends within the producer's message timeout."""
        while self.producer.flush(0.5):
            self._raise_failure()
        self._raise_failure()

    def abandon(self) -> None:
        with suppress(KafkaException):
            self.producer.purge(blocking=False)
            self.producer.poll(0)

    def _serve(self) -> None:
        self.producer.poll(0.02)
        self._raise_failure()

    def _raise_failure(self) -> None:
        if self._failures:
            raise self._failures[0]
