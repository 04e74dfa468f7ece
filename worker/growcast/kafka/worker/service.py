"""Put a worker together."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

import numpy as np

from growcast.alerting.service import open_alerting
from growcast.errors import GrowcastError
from growcast.formats.json_template import Template
from growcast.formats.payloads.decoder import make_decoder
from growcast.kafka.clients.cluster import Cluster
from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.schema_registry import SchemaRegistry
from growcast.kafka.clients.topics import ensure_own_topics
from growcast.kafka.worker.context import Context
from growcast.kafka.worker.loop import Worker
from growcast.kafka.worker.process import tune_process
from growcast.kafka.worker.reloading import reloading
from growcast.model.config import ModelConfig
from growcast.model.presets import open_bank
from growcast.monitoring.endpoints import endpoints
from growcast.monitoring.health import Health
from growcast.monitoring.incident_metrics import IncidentMetrics
from growcast.monitoring.metrics import Metrics
from growcast.monitoring.series_metrics import SeriesMetrics
from growcast.pipeline.joins.joiner import make_joiner
from growcast.pipeline.learner import Learner
from growcast.pipeline.registry import Registry
from growcast.pipeline.rule_advice import AdvisedRules, check_together
from growcast.pipeline.rules import Rules
from growcast.pipeline.stream import Stream
from growcast.serving import serve
from growcast.settings.reloading import Reloader
from growcast.settings.schema import Settings

log = logging.getLogger(__name__)


@contextmanager
def open_worker(
    settings: Settings, home: str = "/metrics", reloader: Reloader | None = None
) -> Iterator[Worker]:
    """A worker that has yet to join its group. `home` is where `/` leads."""
    rules = Rules(settings, settings.rules)
    configs = set(rules.configs())
    registry = Registry(
        AdvisedRules(rules, has_topics=True).plan,
        settings.max_series,
        settings.series_ttl,
        reclaim_after=settings.reclaim_after,
    )
    schemas = SchemaRegistry(settings) if settings.schema_registry_url else None
    learner = Learner(registry, settings.max_future, settings.counters)
    decode = make_decoder(settings.payload_options, find_schema=schemas.find if schemas else None)
    stream = Stream(learner, decode, make_joiner(rules, learner))
    metrics = Metrics()
    health = Health(patience=max(30, 3 * settings.session_timeout, 2 * settings.shutdown_timeout))

    with ExitStack() as stack:
        clients = stack.enter_context(Clients(settings))
        handler = endpoints(metrics, health, home)
        url = stack.enter_context(serve(handler, settings.http_host, settings.http_port))
        clients.connect()
        log.info("connected to %s; metrics are at %smetrics", settings.bootstrap_servers, url)
        clients.at_start(lambda: ensure_own_topics(clients))
        limit = clients.limits.record(settings.state_topic)
        for config in configs:
            _try_model(config, limit)
        Template(rows=1).fill(None)  # Compile this too before joining the group.

        cluster = stack.enter_context(Cluster(clients, metrics))
        consumer = stack.enter_context(closing(clients.member()))
        context = Context(settings, clients, cluster, registry, stream, metrics, learner.counters)
        worker = Worker(context, consumer, health)
        if schemas:
            schemas.wait = worker.wait
        series = SeriesMetrics(settings, worker.series)
        incidents = IncidentMetrics(settings.metrics_max_incidents, worker.tasks)
        sender = f"{settings.group_id}@{clients.cluster_id}"
        problems = stack.enter_context(open_alerting(settings, worker.problems, sender, metrics))
        metrics.series_text = lambda: series.text() + incidents.text() + problems.text()

        def reload(renewed: Settings) -> None:
            new = Rules(renewed, renewed.rules)
            alone = new.configs()
            check_together(new)
            plans = (new.plan(each.origin or each.name) for each in worker.series())
            for config in {*alone, *(plan.config for plan in plans if plan)}:
                _try_model(config, limit)
            worker.reload(renewed)

        if reloader:
            stack.enter_context(reloading(reloader, reload, metrics))
        tune_process()
        yield worker


def _try_model(config: ModelConfig, limit: int) -> None:
    """Compile the kernel before joining the group, and see that its snapshots will fit."""
    bank = open_bank(config)
    slot = bank.add()
    steps = np.arange(min(2, config.max_steps or 2))  # A series is small until it has changed.
    bank.update(np.full(len(steps), slot), steps, steps.astype(float))
    bank.interrupt(slot, accept=False)
    if (size := len(bank.dump(slot))) > limit:
        raise GrowcastError(
            f"a snapshot would take {size:,} bytes, and the state topic takes {limit:,}: "
            "lower order or max_experts, or raise the topic's max.message.bytes"
        )
