"""The settings of `growcast export`."""

from fnmatch import fnmatchcase
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, SecretStr, model_validator

from growcast.pipeline.problems.paging import Names
from growcast.pipeline.rules import ModelOptions
from growcast.settings import access

PREFIX = "growcast_"
RESULTS = ("value", "expected", "lower", "upper", "anomaly_score", "usual")
LEAD_RESULTS = ("ahead", "ahead_lower", "ahead_upper")

_Url = Annotated[SecretStr, access.secret_url("http://localhost:9090/api/v1/write")]


def _matching(glob: str) -> set[str]:
    glob = glob.removeprefix(PREFIX)
    return {result for result in RESULTS + LEAD_RESULTS if fnmatchcase(result, glob)}


def _check_results(globs: tuple[str, ...]) -> tuple[str, ...]:
    for glob in globs:
        if not _matching(glob):
            raise ValueError(f"{glob!r} matches none of {', '.join(RESULTS + LEAD_RESULTS)}")
    return globs


class Export(BaseModel):
    model_config = ConfigDict(**ModelOptions.model_config)

    remote_write_url: _Url | None = Field(
        None, description="Where `export` writes the results; with no path, `/api/v1/write`."
    )
    export_series: Names = Field(
        ("*",), min_length=1, description="Globs of the series to export, comma-separated."
    )
    export_results: Annotated[Names, AfterValidator(_check_results)] = Field(
        ("*",), min_length=1, description="Globs of the results to export: `lower,upper,ahead*`."
    )
    remote_write_token: access.Token = None
    remote_write_token_file: access.TokenFile = None
    remote_write_username: access.Username = None
    remote_write_password: access.Password = None
    remote_write_tenant: access.Tenant = None
    remote_write_headers: access.Headers = Field(default_factory=dict)
    remote_write_ca_file: access.CaFile = None
    remote_write_cert_file: access.CertFile = None
    remote_write_key_file: access.KeyFile = None
    remote_write_timeout: access.Timeout = 30

    @property
    def exported_results(self) -> set[str]:
        return {result for glob in self.export_results for result in _matching(glob)}

    @property
    def remote_write_access(self) -> access.Access:
        return access.Access.of(self, "remote_write")

    @model_validator(mode="after")
    def _check_remote_write_access(self) -> Self:
        self.remote_write_access.check()
        return self
