"""The settings of problems, and what they make of a series' name."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from growcast.formats.labels import labels_of, split_labels
from growcast.formats.problem import Labels

_SERVICE_LABELS = ("service", "service.name", "service_name")
_ENTITY_LABELS = (*_SERVICE_LABELS, "host", "host.name", "instance", "job")

Page = Literal["auto", "always", "never"]


def split_commas(value: Any) -> Any:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return value


Names = Annotated[tuple[str, ...], BeforeValidator(split_commas)]
_STRICT = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, hide_input_in_errors=True)


class PagingOptions(BaseModel):
    """Those that a rule can set too."""

    model_config = _STRICT

    entity_labels: Names | None = Field(
        None,
        description="The labels that name a series' entity, comma-separated. Unless set, the first "
        f"that it has of {', '.join(f'`{label}`' for label in _ENTITY_LABELS)}.",
    )
    page: Page = Field(
        "auto", description="`always` makes any incident critical; `never` counts it for nothing."
    )


class ProblemOptions(PagingOptions):
    team_labels: Names = Field(
        ("team",),
        description="Series that differ in these labels never share a problem, nor a budget.",
    )
    pages_per_week: float = Field(10, ge=0, description="What a team can bear; 0 is no budget.")


class Paging(NamedTuple):
    """How one series counts towards problems."""

    entity_labels: tuple[str, ...] | None = None
    page: Page = "auto"

    def entity_of(self, name: str) -> Labels:
        """Empty where the series is its own.

        >>> Paging().entity_of("cpu{host=web-1,job=node}")
        {'host': 'web-1'}
        """
        labels = labels_of(name)
        if self.entity_labels is None:
            return _first_of(labels, _ENTITY_LABELS)
        return {label: labels[label] for label in self.entity_labels if label in labels}


def metric_of(name: str) -> str:
    """A series' name without its labels."""
    return split_labels(name, lambda _: False)[0]


def service_of(labels: Labels) -> Labels:
    """The label that stays when a pod or a host is replaced, if there is one."""
    return _first_of(labels, (*_SERVICE_LABELS, "job"))


def _first_of(labels: Labels, names: tuple[str, ...]) -> Labels:
    return next(({name: labels[name]} for name in names if name in labels), {})
