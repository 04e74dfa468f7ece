"""How to be let in by an HTTP server. Each kind of server has these settings, under its prefix."""

import re
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, SecretStr

from growcast.pipeline.rules import Seconds


def secret_url(example: str) -> AfterValidator:
    def check(url: SecretStr) -> SecretStr:
        """The message leaves the URL out, since it may hold a password."""
        try:
            parts = urlsplit(url.get_secret_value())
            is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_valid = False
        if not is_valid:
            raise ValueError(f"give a URL such as {example}")
        return url

    return AfterValidator(check)


def split_pairs(value: Any) -> Any:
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


Token = Annotated[SecretStr | None, Field(description="A bearer token.")]
TokenFile = Annotated[
    Path | None, Field(description="A file with a bearer token, read again for each request.")
]
Username = Annotated[str | None, Field(description="The user of basic authentication.")]
Password = Annotated[SecretStr | None, Field(description="That user's password.")]
Tenant = Annotated[str | None, Field(description="Sent as the `X-Scope-OrgID` header.")]
Headers = Annotated[
    dict[str, SecretStr],
    BeforeValidator(split_pairs),
    AfterValidator(_check_headers),
    Field(description="More HTTP headers: `THANOS-TENANT=shop`."),
]
CaFile = Annotated[
    Path | None, Field(description="The certificates to trust, in place of the public authorities.")
]
CertFile = Annotated[Path | None, Field(description="A client certificate, as PEM.")]
KeyFile = Annotated[Path | None, Field(description="Its private key, if that is in another file.")]
Timeout = Annotated[
    Seconds,
    Field(gt=0, le=86_400, validate_default=True, description="How long to wait for an answer."),
]


class Access(NamedTuple):
    prefix: str
    token: SecretStr | None
    token_file: Path | None
    username: str | None
    password: SecretStr | None
    tenant: str | None
    headers: dict[str, SecretStr]
    ca_file: Path | None
    cert_file: Path | None
    key_file: Path | None
    timeout: float

    @classmethod
    def of(cls, settings: BaseModel, prefix: str) -> Self:
        """From `<prefix>_token` and so on."""
        return cls(prefix, *(getattr(settings, f"{prefix}_{name}") for name in cls._fields[1:]))

    def check(self) -> None:
        own = self.prefix
        if sum(way is not None for way in (self.token, self.token_file, self.username)) > 1:
            raise ValueError(f"set only one of {own}_token, {own}_token_file and {own}_username")
        if self.password and self.username is None:
            raise ValueError(f"{own}_password needs {own}_username")
        if self.key_file and not self.cert_file:
            raise ValueError(f"{own}_key_file needs {own}_cert_file")
