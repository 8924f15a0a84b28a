import os
import sys

import httpx
import pytest

from tests.postgres import postgres, postgres_url
from tests.servers import running_server

__all__ = ["postgres", "postgres_url"]

# The tests start hundreds of processes. None should compile our source anew, or keep idle threads
# of linear algebra spinning beside the other tests.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def base_url(tmp_path_factory):
    with running_server(tmp_path_factory.mktemp("jobs")) as server:
        yield server.url


@pytest.fixture(scope="session")
def client(base_url):
    with httpx.Client(base_url=base_url, timeout=120, trust_env=False) as session:
        yield session
