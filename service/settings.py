"""Settings, from the environment."""

import os
from pathlib import Path

from platformdirs import user_data_path
from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="PAHARQ_", env_ignore_empty=True)

    data_dir: Path = Field(default_factory=lambda: user_data_path("paharq", appauthor=False))
    workers: int = Field(default_factory=_usable_cores, ge=1, le=1024)


def load_settings() -> Settings:
    """The settings, or an exit with one line that names the bad one."""
    try:
        return Settings()
    except ValidationError as error:
        first = error.errors()[0]
        name = f"PAHARQ_{str(first['loc'][0]).upper()}"
        raise SystemExit(f"paharq: {name}={first['input']!r}: {first['msg']}.") from None
