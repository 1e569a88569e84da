"""Every setting and its default. Each is read from the environment variable SPARSE_APCA_<NAME>."""

import base64
import binascii
from functools import cache
from typing import Annotated, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

PREFIX = "SPARSE_APCA_"
DEFAULT_DATA_DIR = "sparse-apca-data"


def _split(value: object) -> object:
    return [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value


Hosts = Annotated[list[str], NoDecode, BeforeValidator(_split)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    redis_url: SecretStr = SecretStr("redis://localhost:6379/0")
    store_url: str = f"{DEFAULT_DATA_DIR}/store"
    threads: PositiveInt = 1
    parsers: PositiveInt = 4
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"

    api_keys: Annotated[list[SecretStr], NoDecode, BeforeValidator(_split)] = Field(default_factory=list)
    allow_open: bool = False
    allowed_hosts: Hosts = Field(default_factory=list)

    callback_hosts: Hosts = Field(default_factory=list)
    callback_secret: SecretStr | None = None
    callback_attempts: PositiveInt = 12
    callback_backoff_seconds: PositiveFloat = 2

    max_upload_bytes: PositiveInt = 4 * 2**30
    max_unpacked_bytes: PositiveInt = 8 * 2**30
    max_request_bytes: PositiveInt = 32 * 2**20
    max_cells: PositiveInt = 250_000_000
    max_json_depth: PositiveInt = 32
    max_factors: PositiveInt = 100
    max_splits: PositiveInt = 500
    max_grid_size: PositiveInt = 10_000
    max_queued_jobs: PositiveInt = 1000
    max_job_seconds: PositiveFloat = 3600
    max_wait_seconds: PositiveFloat = 120

    max_attempts: PositiveInt = 5
    lease_seconds: float = Field(default=10, ge=3)
    drain_seconds: PositiveFloat = 60
    retention_days: PositiveFloat | None = None

    @field_validator("redis_url")
    @classmethod
    def _is_a_redis_url(cls, url: SecretStr) -> SecretStr:
        if not url.get_secret_value().startswith(("redis://", "rediss://", "unix://")):
            raise ValueError("it must start with redis://, rediss:// or unix://")
        return url

    @field_validator("store_url")
    @classmethod
    def _is_a_store_url(cls, url: str) -> str:
        if "://" in url and not url.startswith(("file://", "s3://")):
            raise ValueError("it must be a directory, file:///directory or s3://bucket/prefix")
        return url

    @model_validator(mode="after")
    def _callbacks_can_be_signed(self) -> Self:
        secret = self.callback_secret.get_secret_value() if self.callback_secret else ""
        try:
            key = base64.b64decode(secret.removeprefix("whsec_"), validate=True)
        except binascii.Error:
            key = b""
        if self.callback_hosts and not key:
            raise ValueError(
                f"{PREFIX}CALLBACK_HOSTS needs {PREFIX}CALLBACK_SECRET, in base64. "
                'Make one with: echo "whsec_$(openssl rand -base64 32)"'
            )
        return self


@cache
def load_settings() -> Settings:
    return Settings()
