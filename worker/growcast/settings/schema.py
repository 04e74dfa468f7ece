"""Every setting, with its default and meaning. Flags and docs/settings.md are made from these."""

import re
from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    model_validator,
)

from growcast.formats.payloads.options import Format, PayloadOptions
from growcast.formats.timestamps import TimestampUnit
from growcast.pipeline.counters.recognition import Mode
from growcast.pipeline.orders.maintenance import Maintenance
from growcast.pipeline.problems.paging import Names, ProblemOptions, split_commas
from growcast.pipeline.rules import ModelOptions, Rule, Seconds, SilenceOptions
from growcast.settings.alerting import Alerting
from growcast.settings.export import Export
from growcast.settings.prometheus import PrometheusSource, Query

TOPIC_NAME = r"[A-Za-z0-9._-]{1,249}"


def _join(value: Any) -> Any:
    return ",".join(map(str, value)) if isinstance(value, list) else value


def _check_topic(name: str) -> str:
    if not re.fullmatch(TOPIC_NAME, name):
        raise ValueError(f"{name!r} is not a topic name: use letters, digits, '.', '_' and '-'")
    return name


def _check_pattern(pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise ValueError(f"not a regular expression: {error}") from error
    return pattern


Topic = Annotated[str, AfterValidator(_check_topic)]


class _Group(BaseModel):
    model_config = ConfigDict(**ModelOptions.model_config)


class Connection(_Group):
    bootstrap_servers: Annotated[str, BeforeValidator(_join)] = Field(
        "localhost:9092", min_length=1, description="Kafka brokers, comma-separated."
    )
    connect_timeout: Seconds = Field(
        15, gt=0, description="How long to wait for Kafka at start before giving up."
    )
    msk_iam_region: str | None = Field(
        None, description="Sign in to Amazon MSK in this region with IAM; needs the `msk` extra."
    )
    schema_registry_url: Annotated[str | None, BeforeValidator(_join)] = Field(
        None,
        pattern="^https?://",
        repr=False,
        description="Where a worker finds the schemas of Avro records.",
    )


class Topics(_Group):
    topics: Annotated[tuple[Topic, ...], BeforeValidator(split_commas)] = Field(
        (), description="Input topics, comma-separated. Replaces the pattern."
    )
    topic_pattern: Annotated[str, AfterValidator(_check_pattern)] = Field(
        r"observations\..+", description="Input topics, as a regular expression matched whole."
    )
    group_id: str = Field("growcast", min_length=1, description="The consumer group.")
    output_topic: Topic = Field("forecasts", description="Where forecast records go.")
    state_topic: Topic = Field(
        default_factory=lambda given: f"{given.get('group_id')}.state",
        validate_default=True,
        description="The compacted topic of snapshots; `<group_id>.state` unless set.",
    )
    dead_letter_topic: Topic = Field(
        default_factory=lambda given: f"{given.get('group_id')}.rejected",
        validate_default=True,
        description="Where refused records go; `<group_id>.rejected` unless set.",
    )
    incident_topic: Topic = Field(
        default_factory=lambda given: f"{given.get('group_id')}.incidents",
        description="Where incidents open and resolve; `<group_id>.incidents` unless set.",
    )
    problem_topic: Topic = Field(
        default_factory=lambda given: f"{given.get('group_id')}.problems",
        description="Where problems open, change and resolve; `<group_id>.problems` unless set.",
    )
    note_topic: Topic = Field(
        default_factory=lambda given: f"{given.get('group_id')}.notes",
        description="The workers' own log, from which problems are made; `<group_id>.notes` "
        "unless set.",
    )
    order_topic: Topic = Field(
        default_factory=lambda given: f"{given.get('group_id')}.orders",
        description="Where `mute`, `accept` and `dismiss` put their orders; `<group_id>.orders` "
        "unless set.",
    )
    repartition: Literal["auto", "always", "never"] = Field(
        "auto", description="Which input topics are repartitioned by series; `auto` is as needed."
    )
    grace: Seconds = Field(
        2, ge=0, le=3600, description="How long a scattered topic's records wait for earlier ones."
    )
    manage_topics: bool = Field(
        True, description="Create missing topics, and check the settings of those in use."
    )
    partitions: int = Field(8, ge=1, description="Partitions of the topics that a worker creates.")
    replication_factor: int | None = Field(
        None, ge=1, description="Replicas of created topics; the broker's default unless set."
    )

    @property
    def own_topics(self) -> tuple[str, str, str]:
        return self.output_topic, self.state_topic, self.dead_letter_topic

    @property
    def optional_topics(self) -> dict[str, str]:
        """Those that a worker can do without, by their settings."""
        names = "incident_topic", "problem_topic", "note_topic", "order_topic"
        return {name: getattr(self, name) for name in names}

    def has_other_use(self, setting: str) -> bool:
        """Whether an optional topic's name is taken. One that is set goes before a default."""
        optional = self.optional_topics
        topic = optional.pop(setting)
        others = [name for other, name in optional.items() if other in self.model_fields_set]
        return topic in (*self.own_topics, *self.topics, *others)

    def repartition_topic(self, source: str) -> str:
        return f"{self.state_topic.removesuffix('.state')}.repartition.{source}"

    def source_of(self, topic: str) -> str:
        """The input topic of one of the group's repartition topics; empty for any other."""
        source = topic.removeprefix(self.repartition_topic(""))
        return "" if source == topic else source

    def is_input(self, topic: str, not_own: Collection[str] = ()) -> bool:
        """`not_own` are optional topics that were an input before their settings existed."""
        if self.topics:
            return topic in self.topics
        if (
            topic in self.own_topics
            or (topic in self.optional_topics.values() and topic not in not_own)
            or topic.startswith("__")
            or self.source_of(topic)
        ):
            return False
        return re.fullmatch(self.topic_pattern, topic) is not None

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len({*self.own_topics, *self.topics}) < 3 + len(set(self.topics)):
            raise ValueError("the input, output, state and dead-letter topics must all differ")
        for setting, topic in self.optional_topics.items():
            if setting in self.model_fields_set and self.has_other_use(setting):
                raise ValueError(f"{setting} must be a topic of its own: {topic}")
        return self


class Input(_Group):
    format: Format = Field("auto", description="The format of the payloads.")
    key_path: str | None = Field(None, description="Where other JSON holds the key: `tags.host`.")
    time_path: str | None = Field(None, description="Where other JSON holds the time.")
    value_path: str | None = Field(None, description="Where other JSON holds the value.")
    timestamp_unit: TimestampUnit | None = Field(
        None, description="The unit of epoch numbers; guessed by their size unless set."
    )
    counters: Mode = Field(
        "declared",
        description="`declared` forecasts the rate of counters whose format says that they are; "
        "`auto` also recognises them by name and behaviour.",
    )
    max_future: Seconds = Field(
        86400, ge=0, description="How far a timestamp may jump past its Kafka record's time."
    )
    max_series: int = Field(
        100_000, ge=1, description="A worker admits no new series while it holds this many."
    )
    reclaim_after: Seconds = Field(
        0,
        ge=0,
        description="A full worker makes room by evicting its longest-idle series, if that has "
        "been idle this long; 0 is never.",
    )

    @property
    def payload_options(self) -> PayloadOptions:
        return PayloadOptions(
            format=self.format,
            key_path=self.key_path,
            time_path=self.time_path,
            value_path=self.value_path,
            timestamp_unit=self.timestamp_unit,
        )


class DeliverySettings(_Group):
    delivery: Literal["exactly-once", "at-least-once"] = Field(
        "exactly-once", description="Whether commits are Kafka transactions."
    )
    commit_interval: Seconds = Field(
        0.1, gt=0, le=600, description="Time between commits; a backlog may stretch it to 1 s."
    )
    snapshot_interval: Seconds = Field(
        900,
        gt=0,
        description="The longest time between a changing series' snapshots; unless set, less if "
        "the input's retention is short or unknown.",
    )
    session_timeout: Seconds = Field(
        10, ge=1, le=300, description="How long a silent worker keeps its partitions."
    )
    shutdown_timeout: Seconds = Field(
        20, ge=0, description="Time for the last snapshots, on shutdown and on revoke."
    )
    series_ttl: Seconds = Field(
        0, ge=0, description="Evict a series that has been idle this long; 0 is never."
    )
    on_bad_snapshot: Literal["stop", "reset"] = Field(
        "stop", description="Stop at an unreadable snapshot, or start its series anew."
    )


class Http(_Group):
    http_host: str = Field("127.0.0.1", description="The address to serve HTTP on.")
    http_port: int = Field(
        9464,
        ge=0,
        le=65535,
        description="The port to serve HTTP on; 9465 for `view`, 9466 for `publish` and 9467 for "
        "`export`.",
    )


class Monitoring(_Group):
    metrics_max_series: int = Field(
        1000, ge=0, description="The most series that get metrics of their own."
    )
    metrics_series: Names = Field(
        ("*",), description="Globs of the series that get metrics of their own, comma-separated."
    )
    metrics_max_incidents: int = Field(
        1000, ge=0, description="The most open incidents that a worker gives metrics of their own."
    )
    log_format: Literal["text", "json"] = Field("text", description="How log lines are written.")
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        "info", description="The least level logged."
    )


GROUPS: dict[type[BaseModel], str] = {
    Connection: "Connection",
    Topics: "Topics",
    Input: "Input",
    PrometheusSource: "Prometheus as a source",
    ModelOptions: "Model",
    SilenceOptions: "Silence",
    ProblemOptions: "Problems",
    Alerting: "Alerts",
    Export: "Export",
    DeliverySettings: "Delivery and state",
    Http: "HTTP",
    Monitoring: "Metrics and logs",
}


class Settings(
    Connection,
    Topics,
    Input,
    PrometheusSource,
    ModelOptions,
    SilenceOptions,
    ProblemOptions,
    Alerting,
    Export,
    DeliverySettings,
    Http,
    Monitoring,
):
    kafka: dict[str, SecretStr] = Field(default_factory=dict)
    """Properties for librdkafka. Any of them may be a secret."""
    schema_registry: dict[str, SecretStr] = Field(default_factory=dict)
    """Properties for the schema registry's client, likewise."""
    rules: tuple[Rule, ...] = ()
    maintenance: tuple[Maintenance, ...] = ()
    queries: tuple[Query, ...] = ()
