"""The settings of Prometheus as a source."""

from typing import Annotated, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, SecretStr, model_validator

from growcast.pipeline.rules import ModelOptions, Seconds
from growcast.settings import access

_CENTURY = 100 * 365 * 86_400


class PrometheusSource(BaseModel):
    model_config = ConfigDict(**ModelOptions.model_config)

    prometheus_url: Annotated[SecretStr, access.secret_url("http://localhost:9090")] | None = Field(
        None, description="The Prometheus, Thanos, Mimir or VictoriaMetrics to read from."
    )
    query: str | None = Field(None, description="The PromQL query whose series are read.")
    since: Seconds = Field(
        "14d", ge=0, le=_CENTURY, validate_default=True, description="How far back to start."
    )
    step: Seconds = Field(
        "1m",
        ge=0.001,
        le=_CENTURY,
        validate_default=True,
        description="The time between a series' values, which fall on its multiples.",
    )
    query_offset: Seconds | None = Field(
        None,
        ge=0,
        le=_CENTURY,
        description="How old a time must be before it is read; one step, up to 30s, unless set.",
    )
    metric_name: str | None = Field(
        None, description="The name of series that the query leaves nameless; the query unless set."
    )
    external_labels: Annotated[dict[str, str], BeforeValidator(access.split_pairs)] = Field(
        default_factory=dict,
        description="Labels to add, as remote write does: `cluster=eu,replica=a`.",
    )
    prometheus_token: access.Token = None
    prometheus_token_file: access.TokenFile = None
    prometheus_username: access.Username = None
    prometheus_password: access.Password = None
    prometheus_tenant: access.Tenant = None
    prometheus_headers: access.Headers = Field(default_factory=dict)
    prometheus_ca_file: access.CaFile = None
    prometheus_cert_file: access.CertFile = None
    prometheus_key_file: access.KeyFile = None
    prometheus_timeout: access.Timeout = Field("2m", validate_default=True)

    @property
    def prometheus_access(self) -> access.Access:
        return access.Access.of(self, "prometheus")

    @model_validator(mode="after")
    def _check_prometheus_access(self) -> Self:
        self.prometheus_access.check()
        return self


class Query(PrometheusSource):
    """One of `[[queries]]`. The top level gives what it leaves unset."""

    @model_validator(mode="after")
    def _check_prometheus_access(self) -> Self:
        """Left to `queries_of`, as the top level may give the other half of a login."""
        return self
