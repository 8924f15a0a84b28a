from contextlib import closing

import pytest

from service.jobs.database import Database


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request):
    return request.getfixturevalue("postgres_url") if request.param == "postgresql" else ""


@pytest.fixture
def database(tmp_path, database_url):
    with closing(Database(tmp_path, database_url)) as opened:
        yield opened
