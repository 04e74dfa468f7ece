"""The settings of Prometheus as a source."""

import re
from pathlib import Path
from typing import Annotated, Any, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    model_validator,
)

from growcast.pipeline.rules import ModelOptions, Seconds

_CENTURY = 100 * 365 * 86_400


def _check_url(url: SecretStr) -> SecretStr:
    """The message leaves the URL out, since it may hold a password."""
    try:
        parts = urlsplit(url.get_secret_value())
        is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid:
        raise ValueError("give a URL such as http://localhost:9090")
    return url


def _pairs(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    pairs = [pair.partition("=") for pair in value.split(",") if pair.strip()]
    if not all(name.strip() and equals for name, equals, _ in pairs):
        raise ValueError("give NAME=VALUE, comma-separated")
    return {name.strip(): text.strip() for name, _, text in pairs}


def _check_headers(headers: dict[str, SecretStr]) -> dict[str, SecretStr]:
    if not all(re.fullmatch(r"[A-Za-z0-9_.-]+", name) for name in headers):
        raise ValueError("a header's name has only letters, digits, '.', '_' and '-'")
    return headers


class PrometheusSource(BaseModel):
    model_config = ConfigDict(**ModelOptions.model_config)

    prometheus_url: Annotated[SecretStr, AfterValidator(_check_url)] | None = Field(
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
    external_labels: Annotated[dict[str, str], BeforeValidator(_pairs)] = Field(
        default_factory=dict,
        description="Labels to add, as remote write does: `cluster=eu,replica=a`.",
    )
    prometheus_token: SecretStr | None = Field(None, description="A bearer token.")
    prometheus_token_file: Path | None = Field(
        None, description="A file with a bearer token, read again for each request."
    )
    prometheus_username: str | None = Field(None, description="The user of basic authentication.")
    prometheus_password: SecretStr | None = Field(None, description="That user's password.")
    prometheus_tenant: str | None = Field(None, description="Sent as the `X-Scope-OrgID` header.")
    prometheus_headers: Annotated[
        dict[str, SecretStr], BeforeValidator(_pairs), AfterValidator(_check_headers)
    ] = Field(default_factory=dict, description="More HTTP headers: `THANOS-TENANT=shop`.")
    prometheus_ca_file: Path | None = Field(
        None, description="The certificates to trust, in place of the public authorities."
    )
    prometheus_cert_file: Path | None = Field(None, description="A client certificate, as PEM.")
    prometheus_key_file: Path | None = Field(
        None, description="Its private key, if that is in another file."
    )
    prometheus_timeout: Seconds = Field(
        "2m", gt=0, le=86_400, validate_default=True, description="How long to wait for an answer."
    )

    @model_validator(mode="after")
    def _one_way_to_log_in(self) -> Self:
        ways = self.prometheus_token, self.prometheus_token_file, self.prometheus_username
        if sum(way is not None for way in ways) > 1:
            raise ValueError(
                "set only one of prometheus_token, prometheus_token_file and prometheus_username"
            )
        if self.prometheus_password and self.prometheus_username is None:
            raise ValueError("prometheus_password needs prometheus_username")
        if self.prometheus_key_file and not self.prometheus_cert_file:
            raise ValueError("prometheus_key_file needs prometheus_cert_file")
        return self
