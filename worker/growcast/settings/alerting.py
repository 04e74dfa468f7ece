"""The settings of the alerts that workers post to Alertmanager."""

import re
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    AnyHttpUrl,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    model_validator,
)

from growcast.pipeline.rules import ModelOptions
from growcast.settings import access


def _split_urls(value: Any) -> Any:
    """A password may hold a comma too."""
    if not isinstance(value, str):
        return value
    return [url for url in re.split(r"[,\s]+(?=https?://|$)", value.strip()) if url]


def _tidy_page(text: str) -> str:
    """Alertmanager refuses a whole post for one link that it cannot parse."""
    try:
        url = AnyHttpUrl(text.partition("#")[0])
    except ValueError:
        raise ValueError("give a URL such as http://localhost:9465") from None
    if url.username or url.password:
        raise ValueError("give it without a user and password, as alerts and metrics show it")
    return re.sub(r"%(?![0-9A-Fa-f]{2})", "%25", str(url))


_Url = Annotated[SecretStr, access.secret_url("http://localhost:9093")]


class Alerting(BaseModel):
    model_config = ConfigDict(**ModelOptions.model_config)

    alertmanager_url: Annotated[tuple[_Url, ...], BeforeValidator(_split_urls)] = Field(
        (), description="The Alertmanagers to post problems to, comma-separated. Each gets all."
    )
    view_url: Annotated[str, AfterValidator(_tidy_page)] | None = Field(
        None, description="Where people reach the live page, for the links in alerts."
    )
    alertmanager_token: access.Token = None
    alertmanager_token_file: access.TokenFile = None
    alertmanager_username: access.Username = None
    alertmanager_password: access.Password = None
    alertmanager_tenant: access.Tenant = None
    alertmanager_headers: access.Headers = Field(default_factory=dict)
    alertmanager_ca_file: access.CaFile = None
    alertmanager_cert_file: access.CertFile = None
    alertmanager_key_file: access.KeyFile = None
    alertmanager_timeout: access.Timeout = 10

    @property
    def alertmanager_access(self) -> access.Access:
        return access.Access.of(self, "alertmanager")

    @model_validator(mode="after")
    def _check_alertmanager_access(self) -> Self:
        self.alertmanager_access.check()
        return self
