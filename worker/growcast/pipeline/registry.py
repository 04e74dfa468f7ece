"""Series come and go here: admitted, restored, evicted or released."""

import dataclasses
import functools
import heapq
from collections.abc import Callable
from weakref import WeakValueDictionary

from growcast.formats.members import decode_members
from growcast.formats.observation import MAX_NAME_LENGTH, Rejection, Skip
from growcast.formats.snapshot import Cursor, Snapshot, SnapshotError, Transform
from growcast.model.bank import Bank
from growcast.model.config import ModelConfig
from growcast.model.presets import open_bank
from growcast.pipeline.clock import JumpFilter
from growcast.pipeline.rules import Plan
from growcast.pipeline.series import Partition, Series

DROPPED = Skip("dropped")
NAME_TOO_LONG = Rejection("name_too_long", f"the key has over {MAX_NAME_LENGTH} characters")

_LEAST_STEP = 60_000


class Registry:
    """Owns the banks, and holds the number of series within `max_series`.

    Admissions and evictions depend on what else a worker holds, so a replay cannot work them out
    again. They go in `Partition.registry_changes`, and are stored with the commit that made them.
    """

    def __init__(
        self,
        plan: Callable[[str], Plan | None],
        max_series: int,
        ttl: float = 0,
        make_bank: Callable[[ModelConfig], Bank] = open_bank,
        reclaim_after: float = 0,
    ) -> None:
        self.replan(plan)
        self._max_series = max_series
        self._ttl = round(ttl * 1000)
        self._make_bank = make_bank
        self._banks: WeakValueDictionary[ModelConfig, Bank] = WeakValueDictionary()
        """A bank lasts as long as its series, since reloads can bring ever new settings."""
        self._evicted: list[Series] = []
        self._partitions: dict[Partition, None] = {}
        self._reclaimed = 0
        self.reclaim_after = round(reclaim_after * 1000)
        self.count = 0
        self.origin = ("", "")
        """The name of a joined series that is about to be admitted, and that of its member."""

    def replan(self, plan: Callable[[str], Plan | None]) -> None:
        """It holds for the series that are admitted or restored from now on."""
        self.plan = functools.lru_cache(maxsize=65536)(plan)

    def admit(
        self, partition: Partition, key: str | None, transform: Transform, cursor: Cursor
    ) -> Series | Rejection | Skip:
        """`transform` is for a series to which no rule gives one."""
        if key and len(key) > MAX_NAME_LENGTH:
            return NAME_TOO_LONG
        name = partition.name_of(key)
        origin = self.origin[1] if self.origin[0] == name else ""
        plan = self.plan(origin or name)
        if plan is None:
            return DROPPED
        if not self._make_room():
            return Rejection(
                "max_series", f"no room for {name!r}: max_series is {self._max_series}"
            )
        if plan.transform:
            transform, cursor.evidence = plan.transform, None
        cursor.seen = max(partition.clock, partition.sent)
        birth = Snapshot(
            config=plan.config,
            model=b"",
            transform=transform,
            cursor=cursor,
            generation=partition.generation,
            offset=partition.position,
            origin=origin,
        )
        partition.registry_changes[name] = birth
        return self._add(partition, key, birth, plan)

    def restore(self, partition: Partition, name: str, snapshot: Snapshot) -> Series | None:
        """Bring a series back, unless the rules would now send it nothing.

        It keeps the settings that it has learned under, and takes the others from today's rules.
        """
        plan = self.plan(snapshot.origin or name)
        if plan is None or not _is_fed(partition, name, snapshot.origin, plan):
            return None
        config = snapshot.config.with_output_of(plan.config)
        try:
            return self._add(
                partition, partition.key_of(name), snapshot, plan._replace(config=config)
            )
        except ValueError as error:
            raise SnapshotError(f"the data is corrupt: {error}") from error

    def adopt(self, partition: Partition, name: str, snapshot: Snapshot) -> None:
        """Take in a series from another partition. Of several parts, the longest is kept."""
        if held := partition.series.get(partition.key_of(name)):
            if held.cursor.steps >= snapshot.cursor.steps:
                return
            self.evict(partition, held)
        snapshot.generation, snapshot.offset = partition.generation, partition.position
        partition.registry_changes[name] = snapshot
        partition.incidents.outdated = True
        self.restore(partition, name, snapshot)

    def is_outdated(self, series: Series) -> bool:
        """Whether today's rules would set the series up differently."""
        plan = self.plan(series.origin or series.name)
        return plan is not None and not (
            plan.config == series.bank.config and plan.transform in (None, series.transform)
        )

    def start_anew(self, series: Series, transform: Transform) -> None:
        """Change the transform, and with it the model, which has learned in other units."""
        series.transform = transform
        if series.cursor.steps:
            retired = dataclasses.replace(series, cursor=series.cursor.copy())
            self._evicted.append(retired)
            series.partition.evicted.append(retired)
            series.cursor.jump_step -= series.cursor.steps
            series.slot, series.cursor.steps = series.bank.add(), 0

    def expire(self, partition: Partition, sent: int, evict: bool) -> int:
        """Follow a record's time, and count the series that are evicted by then."""
        if partition.expiry_jumps is None:
            idle = self._ttl or self.reclaim_after
            partition.expiry_jumps = JumpFilter(max(idle // 4, _LEAST_STEP), idle)
            partition.expiry_clock = partition.clock
        partition.expiry_clock = partition.expiry_jumps.advance(partition.expiry_clock, sent)
        return self.evict_idle(partition, partition.expiry_clock) if evict else 0

    def evict_idle(self, partition: Partition, clock: int) -> int:
        """Evict the series unseen for the time-to-live, and count them with those reclaimed."""
        partition.idle_clock = clock
        count, self._reclaimed = self._reclaimed, 0
        while self._ttl and (series := partition.idlest(before=clock - self._ttl)):
            self.evict(partition, series)
            count += 1
        return count

    def evict(self, partition: Partition, series: Series) -> None:
        """Forget a series and its stored state. See `free_evicted`."""
        self._unlist(partition, series)
        self._evicted.append(series)
        partition.evicted.append(series)
        partition.registry_changes[series.name] = None

    def free_evicted(self) -> None:
        """Free the evicted series' slots. Call this once no observation is queued for them."""
        while self._evicted:
            series = self._evicted.pop()
            series.bank.remove(series.slot)

    def release(self, partition: Partition, series: Series) -> None:
        """Forget a series here, and leave its stored state alone."""
        self._unlist(partition, series)
        series.bank.remove(series.slot)

    def release_all(self, partition: Partition) -> None:
        for series in list(partition.series.values()):
            self.release(partition, series)
        self._partitions.pop(partition, None)

    def _add(self, partition: Partition, key: str | None, snapshot: Snapshot, plan: Plan) -> Series:
        if (bank := self._banks.get(plan.config)) is None:
            bank = self._banks[plan.config] = self._make_bank(plan.config)
        members = decode_members(snapshot.members)
        series = Series(
            key=key,
            name=partition.name_of(key),
            bank=bank,
            slot=bank.load(snapshot.model) if snapshot.model else bank.add(),
            transform=snapshot.transform,
            max_steps=plan.config.max_steps,
            cursor=snapshot.cursor.copy(),
            known=snapshot.offset,
            partition=partition,
            silence_after=plan.silence_after,
            paging=plan.paging,
            origin=snapshot.origin,
            members=members,
        )
        partition.series[key] = series
        if self._ttl or self.reclaim_after:
            self._partitions[partition] = None
            heapq.heappush(partition.expiry, (series.last_heard, series.name))
        self.count += 1
        return series

    def _make_room(self) -> bool:
        """Evict the longest-idle series of all partitions, if `reclaim_after` allows."""
        while self.count >= self._max_series:
            idle = [
                series
                for partition in (self._partitions if self.reclaim_after else ())
                if (series := partition.idlest(before=partition.idle_clock - self.reclaim_after))
            ]
            if not idle:
                return False
            series = max(idle, key=lambda each: each.partition.idle_clock - each.cursor.seen)
            self.evict(series.partition, series)
            self._reclaimed += 1
        return True

    def _unlist(self, partition: Partition, series: Series) -> None:
        del partition.series[series.key]
        partition.unsaved.pop(series, None)
        self.count -= 1


def _is_fed(partition: Partition, name: str, origin: str, plan: Plan) -> bool:
    """False for a series that is now a member of an aggregate, or whose members go elsewhere."""
    member = partition.key_of(origin or name)
    if plan.join is None or member is None:
        return not origin
    return plan.join.key_of(member) == partition.key_of(name) if origin else not plan.join.function
