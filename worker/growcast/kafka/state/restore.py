"""Bring newly assigned partitions to where their last owner committed: load, then replay."""

import logging
import math
import time
from collections.abc import Collection

from confluent_kafka import KafkaError

from growcast.errors import GrowcastError
from growcast.formats.snapshot import Marker, SnapshotError, decode_marker, decode_snapshot
from growcast.kafka.clients.connection import failure
from growcast.kafka.clients.reading import Steps, committed, extents, read_spans
from growcast.kafka.state.claim import Claim, Place, Stamp, StateKey, home_of
from growcast.kafka.state.resume import Found, Resume, plan_resume
from growcast.kafka.worker.context import Context
from growcast.kafka.worker.delivery import Delivery
from growcast.monitoring.catalog import WorkerMetric

log = logging.getLogger(__name__)


class Restore:
    def __init__(self, context: Context, places: Collection[Place]) -> None:
        self.claims = {place: Claim(*place) for place in places}
        self._context = context
        self._markers: dict[Place, Marker] = {}
        self._resumes: dict[Place, Resume] = {}
        self._generations: dict[StateKey, int] = {}
        self._unreadable: dict[StateKey, SnapshotError] = {}

    def steps(self, delivery: Delivery) -> Steps[None]:
        offsets = yield from committed(self._context.clients, self.claims, stable=False)
        stamps = filter(None, (Stamp.decode(offset.metadata) for offset in offsets.values()))
        yield from delivery.fence({stamp.holder for stamp in stamps if stamp.holder})
        # Once the offsets are stable, the last owner can add nothing to the state.
        offsets = yield from committed(self._context.clients, self.claims, stable=True)
        cluster = self._context.cluster
        cluster.refresh()
        for place, claim in self.claims.items():
            if (topic_id := cluster.id_of(claim.topic)) is None:
                raise failure(KafkaError._UNKNOWN_TOPIC, f"the topic {claim.topic} is gone")
            claim.topic_id = topic_id
            claim.committed = offsets[place].offset
            claim.home = home_of(
                place, cluster.state_partitions, Stamp.decode(offsets[place].metadata)
            )

        yield from self._load()
        self._settle_unreadable()

        for place, (low, high) in (yield from extents(self._context.clients, self.claims)).items():
            claim = self.claims[place]
            offset = claim.committed if claim.committed >= 0 else None
            ours = Stamp.decode(offsets[place].metadata) is not None
            found = Found(claim.topic_id, low, high, offset, ours)
            self._resumes[place] = self._prepare(claim, found)
        yield from self._replay()
        for place, claim in self.claims.items():
            claim.position, claim.read_at = self._resumes[place].position, time.monotonic()

    def report(self, seconds: float) -> None:
        metrics = self._context.metrics
        for place, resume in self._resumes.items():
            for event, note in resume.events.items():
                log.warning("%s %s", self.claims[place], note)
                metrics.add(WorkerMetric.EVENTS, 1, event)
            metrics.add(WorkerMetric.GAP, resume.gap)
        held = [series for claim in self.claims.values() for series in claim.series.values()]
        if outdated := [s.name for s in held if self._context.registry.is_outdated(s)]:
            log.warning(
                "%d series, such as %r, run on with the model settings that they learned under; "
                "`growcast state reset` starts them anew with today's",
                len(outdated),
                outdated[0],
            )
        log.info(
            "restored %d series of %d partitions in %.2f s", len(held), len(self.claims), seconds
        )
        metrics.observe(WorkerMetric.RESTORE_SECONDS, seconds)

    def _load(self) -> Steps[None]:
        clients = self._context.clients
        homes = {(clients.settings.state_topic, claim.home) for claim in self.claims.values()}
        for reads in read_spans(clients, (yield from extents(clients, homes))):
            for (_, home), records in reads.items():
                for record in records:
                    key = StateKey.decode(record.key())
                    claim = key and self.claims.get(key[:2])
                    if key and claim and claim.home == home:
                        self._take(claim, key, record.value())
            yield

    def _take(self, claim: Claim, key: StateKey, value: bytes | None) -> None:
        """Let a state record replace whatever came before it under its key."""
        registry = self._context.registry
        self._unreadable.pop(key, None)
        if key.series is None:
            self._markers.pop(claim.place, None)
        elif earlier := claim.series.get(claim.key_of(key.series)):
            registry.release(claim, earlier)
        try:
            if value is not None and key.series is not None:
                snapshot = decode_snapshot(value)
                self._generations[key] = snapshot.generation
                registry.restore(claim, key.series, snapshot)
            elif value is not None:
                self._markers[claim.place] = decode_marker(value)
        except SnapshotError as error:
            self._unreadable[key] = error

    def _settle_unreadable(self) -> None:
        settings = self._context.settings
        for key, error in self._unreadable.items():
            claim = self.claims[key[:2]]
            what = f"the snapshot of {key.series!r}" if key.series else f"the marker of {claim}"
            problem = f"cannot read {what} in {settings.state_topic}: {error}"
            if settings.on_bad_snapshot == "stop":
                raise GrowcastError(
                    f"{problem}. It is untouched, as are {len(self._unreadable) - 1} more "
                    "unreadable records. Run a release that reads it, or discard it with "
                    "--on-bad-snapshot reset"
                )
            log.warning("%s; discarding it, as on_bad_snapshot is reset", problem)
            self._context.metrics.add(WorkerMetric.EVENTS, 1, "snapshot_reset")
            if key.series:
                claim.roster_changes[key.series] = None

    def _prepare(self, claim: Claim, found: Found) -> Resume:
        marker = self._markers.get(claim.place)
        resume = plan_resume(marker, found)
        generations = {
            series: self._generations[StateKey(*claim.place, series.name)]
            for series in claim.series.values()
        }
        generation = marker.generation if marker else max(generations.values(), default=0)
        claim.generation = generation + resume.recreated
        claim.skipped = resume.skipped
        if marker:
            claim.clock = marker.clock
            claim.marked = -1 if resume.events else marker.position
        for series, own in generations.items():
            if own != claim.generation:
                series.known = 0
        return resume

    def _replay(self) -> Steps[None]:
        context, resumes = self._context, self._resumes
        atomic = context.settings.delivery == "exactly-once"
        spans = {place: (resume.start, resume.position) for place, resume in resumes.items()}
        for place, resume in resumes.items():
            if resume.skipped and resume.skipped[-1][1] == resume.position:
                spans[place] = (resume.start, resume.skipped[-1][0])
        for reads in read_spans(context.clients, spans):
            for place, records in reads.items():
                claim, resume = self.claims[place], resumes[place]
                for first, end in claim.skipped:
                    records = [r for r in records if not first <= r.offset() < end]
                # A transaction stores admissions with their offsets. Without one, they may lag.
                admit_from = math.inf if atomic and place in self._markers else resume.recorded
                for _ in context.stream.process([(claim, records)], admit_from):
                    pass
                context.metrics.add(WorkerMetric.REPLAYED, len(records))
            yield
