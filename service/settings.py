"""Settings, from the environment."""

import json
import os
import re
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from platformdirs import user_data_path
from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from service.runtime.cores import usable_cores


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="PAHARQ_", env_ignore_empty=True)

    data_dir: Path = Field(default_factory=lambda: user_data_path("paharq", appauthor=False))
    workers: int = Field(default_factory=usable_cores, ge=1, le=1024)
    database_url: SecretStr | None = None
    dask_scheduler: str | None = None
    api_key: SecretStr | None = None
    cors_origins: Annotated[list[str], NoDecode] = []
    root_path: str = ""
    keep_jobs_days: float | None = Field(default=None, gt=0, allow_inf_nan=False)

    @field_validator("root_path")
    @classmethod
    def _check_root_path(cls, path: str) -> str:
        return as_root_path(path)

    @field_validator("data_dir")
    @classmethod
    def _check_folder(cls, folder: Path) -> Path:
        folder = folder.expanduser().absolute()
        if not os.path.isdir(
            next(path for path in (folder, *folder.parents) if os.path.exists(path))
        ):
            raise ValueError("must be a folder, but a file is in the way")
        return folder

    @field_validator("database_url")
    @classmethod
    def _check_database(cls, url: SecretStr | None) -> SecretStr | None:
        if url is not None:
            from sqlalchemy import make_url  # slow to import
            from sqlalchemy.exc import ArgumentError

            try:
                parsed = make_url(url.get_secret_value())
                backend = parsed.get_backend_name()
                usable = parsed.set(drivername="postgresql+psycopg")
                usable.get_dialect()().create_connect_args(usable)  # checks the ports
            except (ArgumentError, ValueError):
                backend = None
            if backend not in ("postgresql", "postgres"):
                raise ValueError("must look like postgresql://user:password@host/database")
            _need("psycopg", "postgres")
        return url

    @field_validator("dask_scheduler")
    @classmethod
    def _check_scheduler(cls, address: str | None) -> str | None:
        if address is not None:
            if not re.fullmatch(r"((tcp|tls)://)?[^\s/]+:\d{1,5}", address):
                raise ValueError("must look like tcp://host:8786")
            _need("distributed", "cluster")
        return address

    @field_validator("cors_origins", mode="before")
    @classmethod
    def _split_origins(cls, given: str | list[str]) -> list[str]:
        if isinstance(given, str):
            given = json.loads(given) if given.startswith("[") else given.replace(",", " ").split()
        origins = [str(origin).rstrip("/").lower() for origin in given]
        if not all(re.fullmatch(r"\*|\w+://[^/\s]+", origin) for origin in origins):
            raise ValueError("must be origins such as https://tool.example, with commas between")
        return origins


def as_root_path(given: str) -> str:
    """With a slash before it and none after. Raises ValueError unless it is a plain path."""
    path = f"/{given.strip().removeprefix('/')}".rstrip("/")
    if not re.fullmatch(r"(/(?!\.\.?(/|$))[\w.~@+-]+)*", path, re.ASCII):
        raise ValueError("must be a path such as /paharq, with no host, spaces or query")
    return path


def _need(module: str, extra: str) -> None:
    if find_spec(module) is None:
        raise ValueError(f"needs the {extra} extra: pip install '.[{extra}]'")


def load_settings() -> Settings:
    """The settings, or an exit with one line that names the bad one."""
    try:
        return Settings()
    except ValidationError as error:
        first = error.errors()[0]
        name = f"PAHARQ_{str(first['loc'][0]).upper()}"
        raise SystemExit(f"paharq: {name}: {first['msg'].removeprefix('Value error, ')}.") from None
