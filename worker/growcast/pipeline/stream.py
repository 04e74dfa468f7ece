"""Records of input partitions in; forecasts and dead letters out."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import Protocol, TypeVar

import msgspec

from growcast.formats.observation import Blank, Item, Observation, Rejection, Skip
from growcast.pipeline.joins.joiner import Joiner
from growcast.pipeline.learner import Learner
from growcast.pipeline.output import Output
from growcast.pipeline.repartitioned import process_record
from growcast.pipeline.series import Partition
from growcast.pipeline.zeros import Zeros

TOMBSTONE = (Skip("tombstone"),)
_BAD_KEY = Rejection("invalid_utf8", "the Kafka key is not UTF-8, and the payload has no key")
_Sample = TypeVar("_Sample", Observation, Blank)


class Record(Protocol):
    """The part of a Kafka message that the pipeline reads."""

    def key(self) -> bytes | None: ...
    def value(self) -> bytes | None: ...
    def offset(self) -> int: ...
    def timestamp(self) -> tuple[int, int]: ...


class Stream:
    def __init__(
        self,
        learner: Learner,
        decode: Callable[[bytes], Sequence[Item]],
        joiner: Joiner | None = None,
    ) -> None:
        self.learner, self.decode = learner, decode
        self.join_by(joiner)

    def join_by(self, joiner: Joiner | None) -> None:
        self._first_stage = joiner or self.learner
        self._zeros = Zeros(self.learner, joiner)

    def process(
        self, reads: Iterable[tuple[Partition, Sequence[Record]]], admit_from: float = 0
    ) -> Iterator[Output]:
        """Yield output a batch at a time. At each yield the partitions' positions match it.

        A replay passes `admit_from`: before that offset the state topic has already said which
        series came and went.
        """
        learner, decode = self.learner, self.decode
        untyped, typed = self._first_stage.observe, self._zeros.observe
        output = Output()
        for partition, records in reads:
            if partition.source:
                output = yield from self._repartitioned(partition, records, admit_from, output)
                continue
            awaited = partition.awaited
            for record in records:
                offset = partition.position = record.offset()
                admit = offset >= admit_from
                sent = record.timestamp()[1]
                if not sent == partition.sent == partition.previous_sent:
                    output.evicted += learner.begin_record(partition, sent, admit)
                payload, record_key = record.value(), record.key()
                if not record_key:
                    output.unkeyed[partition.topic] += 1

                for item in TOMBSTONE if payload is None else decode(payload):
                    if not isinstance(item, Observation):
                        refusal: Rejection | Skip | None = item
                        if item.blank:
                            self._observe_blank(partition, item.blank, record_key, sent)
                    elif item.key or not record_key:
                        observe = typed if awaited.sources and item.kind != "untyped" else untyped
                        refusal = observe(partition, item, item.key or None, sent, admit)
                    elif key := _text(record_key):
                        refusal = untyped(partition, item, key, sent, admit)
                    else:
                        refusal = _BAD_KEY
                    if refusal is not None:
                        origin = (partition.topic, partition.number, offset)
                        output.note(refusal, origin, record_key, payload)

                partition.position = offset + 1
                if learner.room <= 0:
                    output.forecasts = learner.flush()
                    yield output
                    output = Output()
        output.forecasts = learner.flush()
        yield output

    def _observe_blank(
        self, partition: Partition, blank: Blank, record_key: bytes | None, sent: int
    ) -> None:
        keyed = blank if blank.key else with_record_key(blank, record_key)
        if isinstance(keyed, Blank):
            self._first_stage.observe_blank(partition, keyed, keyed.key, sent)

    def _repartitioned(
        self, partition: Partition, records: Sequence[Record], admit_from: float, output: Output
    ) -> Generator[Output, None, Output]:
        learner = self.learner
        for record in records:
            offset = partition.position = record.offset()
            data, admit = record.value() or b"", offset >= admit_from
            process_record(learner, self._first_stage, self._zeros, partition, data, admit, output)
            partition.position = offset + 1
            if learner.room <= 0:
                output.forecasts = learner.flush()
                yield output
                output = Output()
        return output


def with_record_key(sample: _Sample, record_key: bytes | None) -> _Sample | Rejection:
    """For a sample that has no key of its own."""
    key = _text(record_key) if record_key else None
    return _BAD_KEY if record_key and not key else msgspec.structs.replace(sample, key=key)


def _text(key: bytes) -> str | None:
    try:
        return key.decode()
    except UnicodeDecodeError:
        return None
