"""What processing some records has put out."""

from collections import Counter
from dataclasses import dataclass, field

from growcast.formats.dead_letter import DeadLetter
from growcast.formats.observation import Rejection, Skip, SkipReason
from growcast.pipeline.batch import Forecasts

Origin = tuple[str, int, int]
"""A record's topic, partition and offset."""


@dataclass(slots=True)
class Output:
    forecasts: list[Forecasts] = field(default_factory=list)
    dead_letters: list[DeadLetter] = field(default_factory=list)
    skipped: Counter[SkipReason] = field(default_factory=Counter)
    unkeyed: Counter[str] = field(default_factory=Counter)
    """Records with no Kafka key, by topic."""
    evicted: int = 0

    def note(
        self, refusal: Rejection | Skip, origin: Origin, key: bytes | None, value: bytes | None
    ) -> None:
        if isinstance(refusal, Skip):
            self.skipped[refusal.reason] += 1
            return
        # One letter a record and reason: one an item would copy a large batch thousands of times.
        for letter in reversed(self.dead_letters):
            if (letter.topic, letter.partition, letter.offset) != origin:
                break
            if letter.reason == refusal.reason:
                letter.count += 1
                return
        topic, partition, offset = origin
        self.dead_letters.append(
            DeadLetter(
                reason=refusal.reason,
                detail=refusal.detail,
                topic=topic,
                partition=partition,
                offset=offset,
                key=key,
                value=value or b"",
            )
        )
