import httpx
import pytest

from tests.servers import running_server


@pytest.fixture(scope="session")
def base_url(tmp_path_factory):
    with running_server(tmp_path_factory.mktemp("jobs")) as server:
        yield server.url


@pytest.fixture(scope="session")
def client(base_url):
    with httpx.Client(base_url=base_url, timeout=120, trust_env=False) as session:
        yield session
