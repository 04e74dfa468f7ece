"""The settings of `growcast export`."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, SecretStr

from growcast.pipeline.rules import ModelOptions
from growcast.settings import access

_Url = Annotated[SecretStr, access.secret_url("http://localhost:9090/api/v1/write")]


class Export(BaseModel):
    model_config = ConfigDict(**ModelOptions.model_config)

    remote_write_url: _Url | None = Field(None, description="Where `export` writes the results.")
