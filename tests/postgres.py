"""A PostgreSQL server that the tests share, and a new database on it for each."""

import os
import secrets
import shutil
import subprocess
import tempfile
from pathlib import Path

import psycopg
import pytest

from tests.servers import free_port


@pytest.fixture(scope="session")
def postgres():
    """The address of a PostgreSQL server of our own, on loopback."""
    found = [*Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"), shutil.which("pg_ctl")]
    if found[0] is None:
        pytest.skip("PostgreSQL is not installed")
    port, user = free_port(), "postgres" if os.geteuid() == 0 else None  # it will not run as root
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def control(*arguments):
            command = [found[0], "-s", "-D", f"{folder}/data", *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True)

        control(
            "init", "-o", "--auth=trust --username=paharq --no-sync --encoding=UTF8 --no-locale"
        )
        control("start", "-l", f"{folder}/log", "-o", f"-h 127.0.0.1 -p {port} -k {folder}")
        try:
            yield f"postgresql://paharq@127.0.0.1:{port}"
        finally:
            control("stop", "-m", "immediate")


@pytest.fixture
def postgres_url(postgres):
    name = f"jobs_{secrets.token_hex(4)}"
    with psycopg.connect(f"{postgres}/postgres", autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return f"{postgres}/{name}"
