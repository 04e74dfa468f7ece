"""Which series are forecast, and with which settings."""

import functools
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StrictFloat, model_validator

from growcast.durations import to_seconds
from growcast.errors import GrowcastError
from growcast.formats.snapshot import Transform
from growcast.model.config import (
    MAX_HORIZON,
    Direction,
    ModelConfig,
    Preset,
    configure,
    read_lead_times,
)
from growcast.model.own_experts import MAX_OWN_EXPERTS, read_own_experts
from growcast.pipeline.joins.join import Function, Join, take_join
from growcast.pipeline.problems.paging import Paging, PagingOptions

Seconds = Annotated[float, BeforeValidator(to_seconds)]
"""A setting that is a duration."""


def _read_by(read: Callable[[Any], object]) -> BeforeValidator:
    def validate(given: Any) -> object:
        try:
            return read(given)
        except GrowcastError as error:
            raise ValueError(str(error)) from None

    return BeforeValidator(validate)


class ModelOptions(BaseModel):
    """The model's settings, as given at the top level or in a rule."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, hide_input_in_errors=True
    )

    preset: Preset = Field(
        "default", description="`default` for endless streams; `paper` for the paper, exactly."
    )
    order: int | None = Field(None, ge=0, description="Lags of each AR expert.")
    epoch: int | None = Field(None, ge=1, description="Observations between births of experts.")
    max_experts: int | None = Field(
        None, ge=1, description="The most grown experts a series has; standing ones come on top."
    )
    switches: int | None = Field(
        None, ge=0, description="Tune alpha and eta for this many switches in `length` steps."
    )
    length: int | None = Field(
        None, ge=1, description="The number of steps to tune for; backtest counts it."
    )
    alpha: float | None = Field(None, ge=0, lt=1, description="The share rate.")
    eta: float | None = Field(None, gt=0, description="The learning rate.")
    loss_scale: float | None = Field(
        None, gt=0, description="The error at which the paper preset's loss reaches 1."
    )
    horizon: int = Field(1, ge=1, le=MAX_HORIZON, description="Steps to forecast ahead.")
    lead_times: Annotated[tuple[float, ...], _read_by(read_lead_times)] = Field(
        (), description="How far ahead to forecast, comma-separated: `1h,4h,1d`."
    )
    limit: float | None = Field(
        None, description="A value that the series should not reach; records say when it will."
    )
    own_experts: Annotated[tuple[str, ...], _read_by(read_own_experts)] = Field(
        (),
        description=f"Up to {MAX_OWN_EXPERTS} names of your own forecasts, comma-separated: fields "
        "of an observation's `forecasts`, or a file's columns.",
    )
    coverage: float = Field(
        0.95, gt=0, lt=1, description="The share of values that the interval should hold."
    )
    sensitivity: float = Field(
        1.0, gt=0, description="Above 1 flags more anomalies, below 1 fewer."
    )
    direction: Direction = Field(
        "both", description="`high` or `low` is the only side that opens an incident."
    )
    min_deviation: StrictFloat | str = Field(
        0.0,
        description="The least distance from normal that opens an incident, in the series' units "
        "or as a percentage of normal: `5%`.",
    )
    min_duration: Seconds = Field(
        0, ge=0, description="Trouble, or a silence, must last this long to open an incident."
    )
    accept_after: Seconds | None = Field(
        None,
        gt=0,
        description="A change that lasts this long is the new normal; 6h, and at least 12 steps, "
        "unless set.",
    )
    timezone: str = Field(
        "UTC",
        description="The clock that series follow, such as `Europe/Berlin`. It is also the zone "
        "of a file's times that name none.",
    )
    holidays: str | None = Field(
        None, description="The country or region whose holidays series keep: `DE`, `US-CA`."
    )


class SilenceOptions(BaseModel):
    """Apart from the model's settings, as a file has no silence."""

    model_config = ModelOptions.model_config

    silence_after: Seconds | None = Field(
        None,
        ge=0,
        description="No value for this long is an incident; 0 is never. Unless set, 4 times the "
        "series' longest usual gap, and at least 30s.",
    )


class Rule(ModelOptions, SilenceOptions, PagingOptions):
    """Settings for the series whose names match a glob. Later rules override earlier ones."""

    match: str
    action: Literal["include", "drop"] = "include"
    transform: Transform = "none"
    drop_labels: tuple[str, ...] = ()
    keep_labels: tuple[str, ...] | None = None
    aggregate: Function | Literal["none"] = "none"
    every: Seconds = Field(60, ge=0.001)
    wait: Seconds | None = Field(None, ge=0)
    name: str | None = Field(None, min_length=1)

    @model_validator(mode="after")
    def _whole_aggregate(self) -> Self:
        given = sorted(self.model_fields_set & {"every", "wait", "name"})
        if given and self.aggregate == "none":
            raise ValueError(f"{given[0]} needs aggregate in the same rule: sum, mean or max")
        return self


DEFAULTS = {
    name for group in (ModelOptions, SilenceOptions, PagingOptions) for name in group.model_fields
}
"""The settings of the top level that a rule can override."""


class Plan(NamedTuple):
    """How one series is treated."""

    config: ModelConfig
    transform: Transform | None
    """None where no rule says."""
    silence_after: float | None = None
    join: Join | None = None
    paging: Paging = Paging()


class Rules:
    def __init__(self, defaults: ModelOptions, rules: Sequence[Rule] = ()) -> None:
        self.globs = [rule.match for rule in rules]
        self._defaults = defaults.model_dump(include=DEFAULTS)
        self._rules = [
            (rule.match, rule.model_dump(exclude_unset=True, exclude={"match"})) for rule in rules
        ]
        # Series that match the same rules share one plan.
        self.plan_of = functools.lru_cache(maxsize=1024)(self._merge)

    def plan(self, name: str, length: int | None = None) -> Plan | None:
        """None for a dropped series. `length` stands in where the settings give none."""
        return self.plan_of(self.matching(name), length)

    def matching(self, name: str) -> tuple[int, ...]:
        return tuple(at for at, glob in enumerate(self.globs) if fnmatchcase(name, glob))

    def options(self, matches: tuple[int, ...]) -> dict[str, Any]:
        """What these rules come to."""
        options = self._defaults.copy()
        for at in matches:
            options.update(self._rules[at][1])
        return options

    def are_those_of(self, other: "Rules") -> bool:
        return (self._defaults, self._rules) == (other._defaults, other._rules)

    def joins(self, topic: str | None = None) -> bool:
        """Whether a rule may join series of this topic, or of any."""
        globs = [glob for glob, given in self._rules if take_join(given.copy())]
        starts = (glob[:end] for glob in globs for end in range(1, len(glob) + 1))
        return any(topic is None or fnmatchcase(f"{topic}/", start) for start in starts)

    @property
    def needs_length(self) -> bool:
        """Whether some series may be tuned to its length."""
        return any(map(_tuned_by_length, [self._defaults, *(given for _, given in self._rules)]))

    def configs(self) -> list[ModelConfig]:
        """The defaults' config and each rule's, so that a wrong one shows before any input."""
        alone = [(at,) for at in range(len(self._rules))]
        plans = [self._merge(matches) for matches in [(), *alone]]
        return [plan.config for plan in plans if plan]

    def _merge(self, matches: tuple[int, ...], length: int | None = None) -> Plan | None:
        try:
            return _plan(self.options(matches), length)
        except GrowcastError as error:
            if not matches:
                raise
            *first, last = (str(at + 1) for at in matches)
            where = f"rules {', '.join(first)} and {last} together" if first else f"rule {last}"
            raise GrowcastError(f"{error}, in {where}") from None


def _plan(options: dict[str, Any], length: int | None) -> Plan | None:
    if options.pop("action", "include") == "drop":
        return None
    join = take_join(options)
    transform = options.pop("transform", None)
    silence_after = options.pop("silence_after", None)
    paging = Paging(options.pop("entity_labels", None), options.pop("page", "auto"))
    if _tuned_by_length(options):
        options["length"] = options["length"] or length
    return Plan(configure(**options), transform, silence_after, join, paging)


def _tuned_by_length(options: dict[str, Any]) -> bool:
    return options.get("preset") == "paper" or options.get("switches") is not None
