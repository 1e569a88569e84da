"""Every setting and its default. Each is read from the environment variable SPARSE_APCA_<NAME>."""

import base64
import binascii
import re
from functools import cache
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

PREFIX = "SPARSE_APCA_"
DEFAULT_DATA_DIR = "sparse-apca-data"


def _split(value: object) -> object:
    return [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value


def _by_caller(value: object) -> object:
    """Read `name:value,name:value`, where a name may come more than once."""
    if not isinstance(value, str):
        return value
    found: dict[str, list[str]] = {}
    for entry in filter(None, map(str.strip, value.split(","))):
        name, _, secret = (part.strip() for part in entry.partition(":"))
        if not secret or not re.fullmatch(r"[A-Za-z0-9_.-]{1,64}", name):
            raise ValueError("write it as name:value,name:value. A name has letters, digits, _ . or -")
        found.setdefault(name, []).append(secret)
    return found


def signing_key(secret: SecretStr) -> bytes:
    """Decode a callback secret. The result is empty if the secret is not base64."""
    try:
        return base64.b64decode(secret.get_secret_value().removeprefix("whsec_"), validate=True)
    except (binascii.Error, ValueError):
        return b""


Hosts = Annotated[list[str], NoDecode, BeforeValidator(_split)]
SecretsByCaller = Annotated[dict[str, list[SecretStr]], NoDecode, BeforeValidator(_by_caller)]


class Settings(BaseSettings):
    """The operator's choices. The table in docs/operations.md explains each."""

    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    redis_url: SecretStr = SecretStr("redis://localhost:6379/0")
    store_url: str = f"{DEFAULT_DATA_DIR}/store"
    redis_server: str | None = None
    store_timeout_seconds: PositiveFloat = 5
    root_path: str | None = Field(default=None, pattern=r"^(/[\w.~-]+)*/?$")
    threads: PositiveInt = 1
    parsers: PositiveInt = 4
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"

    callers: SecretsByCaller = Field(default_factory=dict)
    api_keys: Annotated[list[SecretStr], NoDecode, BeforeValidator(_split)] = Field(default_factory=list)
    """Every key that is accepted, so it includes the keys of `callers`."""
    adopt: SecretsByCaller = Field(default_factory=dict)
    allow_open: bool = False
    allowed_hosts: Hosts = Field(default_factory=list)

    callback_hosts: Hosts = Field(default_factory=list)
    callback_secret: SecretStr | None = None
    callback_secrets: SecretsByCaller = Field(default_factory=dict)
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
    max_monitors: PositiveInt = 100
    max_monitor_series: PositiveInt = 20_000
    max_monitor_periods: PositiveInt = 200_000
    max_monitor_cells: PositiveInt = 100_000_000
    max_append_periods: PositiveInt = 10_000
    max_job_seconds: PositiveFloat = 3600
    max_wait_seconds: PositiveFloat = 120
    max_parse_seconds: PositiveFloat = 900
    max_header_bytes: PositiveInt = 64 * 2**10
    max_stall_seconds: PositiveFloat = 30

    max_attempts: PositiveInt = 5
    lease_seconds: float = Field(default=10, ge=3)
    drain_seconds: PositiveFloat = 60
    heartbeat_file: Path | None = None
    backup_seconds: float = Field(default=86_400, ge=0)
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

    @field_validator("callers", "adopt")
    @classmethod
    def _nothing_has_two_names(cls, named: dict[str, list[SecretStr]]) -> dict[str, list[SecretStr]]:
        values = [value for values in named.values() for value in set(values)]
        if len(values) > len(set(values)):
            raise ValueError("one value stands under two names. Give it to one caller")
        return named

    @field_validator("api_keys")
    @classmethod
    def _with_named_keys(cls, keys: list[SecretStr], info: ValidationInfo) -> list[SecretStr]:
        named = [key for keys in info.data.get("callers", {}).values() for key in keys]
        return list(dict.fromkeys([*keys, *named]))

    @field_validator("adopt", "callback_secrets")
    @classmethod
    def _names_are_callers(
        cls, named: dict[str, list[SecretStr]], info: ValidationInfo
    ) -> dict[str, list[SecretStr]]:
        if named.keys() - info.data.get("callers", {}).keys():
            raise ValueError(f"each name before a colon must be a name in {PREFIX}CALLERS")
        return named

    @model_validator(mode="after")
    def _callbacks_can_be_signed(self) -> Self:
        secrets = [secret for secrets in self.callback_secrets.values() for secret in secrets]
        secrets += [self.callback_secret] if self.callback_secret else []
        if self.callback_hosts and not (secrets and all(map(signing_key, secrets))):
            raise ValueError(
                f"{PREFIX}CALLBACK_HOSTS needs {PREFIX}CALLBACK_SECRET or {PREFIX}CALLBACK_SECRETS, in base64. "
                'Make one with: echo "whsec_$(openssl rand -base64 32)"'
            )
        return self


@cache
def load_settings() -> Settings:
    """Read the settings from the environment, once per process."""
    return Settings()
