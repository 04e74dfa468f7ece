"""What the demo's worker is fed: a history, and then the present."""

from collections.abc import Iterator
from typing import Protocol

import msgspec

from growcast.demo.feeder import TOPIC
from growcast.demo.intake import Intake
from growcast.demo.shop import Shop
from growcast.kafka.tools.backfill import as_records
from growcast.kafka.worker.incidents import wall_clock
from growcast.pipeline.table import PassedOver
from growcast.prometheus.merge import Merge


class Source(Protocol):
    topic: str

    def progress(self) -> float:
        """The share of the history that has been sent."""

    def feed(self, intake: Intake) -> None:
        """Until the intake is stopped."""


class ShopSource:
    topic = "shop"

    def __init__(self) -> None:
        self._shop = Shop(wall_clock())

    def progress(self) -> float:
        return self._shop.progress

    def feed(self, intake: Intake) -> None:
        intake.send(self._records())
        intake.drain()  # However long that takes, the outage comes while somebody can watch it.
        self._shop.begin_outages(wall_clock())
        while not intake.stop.wait(0.2):
            intake.send(self._records())

    def _records(self) -> Iterator[tuple[str | None, bytes]]:
        for it in self._shop.observations(wall_clock()):
            yield it.key, msgspec.json.encode({"timestamp": it.timestamp, "value": it.value})


class QuerySource:
    topic = TOPIC

    def __init__(self, merge: Merge) -> None:
        self._merge = merge

    def progress(self) -> float:
        return self._merge.progress()

    def feed(self, intake: Intake) -> None:
        while not intake.stop.is_set():
            self._merge.check_any_matches()
            intake.send(as_records(self._merge.take().values(), PassedOver()))
