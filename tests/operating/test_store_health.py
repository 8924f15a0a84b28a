"""/readyz and /metrics while the store is in trouble, and the removal of old jobs."""

import sqlite3
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psutil
import psycopg
import pytest

from tests.helpers import ENDLESS, PAPER, eventually, finished, hasty_server, own_server
from tests.servers import ROOT, suspended

TINY = PAPER | {"trials": 1}


def assert_not_ready(client, reason):
    for reply in (client.get("/readyz"), client.post("/simulate", json=TINY)):
        assert (reply.status_code, reply.json()["code"]) == (503, "store_unavailable")
        assert reason in reply.json()["detail"]


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="needs Linux")
def test_a_locked_or_full_store_is_not_ready_until_it_is_mended(tmp_path):
    with hasty_server(tmp_path, log=subprocess.DEVNULL) as (client, process):
        assert client.get("/readyz").status_code == 200
        with closing(sqlite3.connect(tmp_path / "jobs.sqlite3", timeout=30)) as rival:
            rival.execute("BEGIN IMMEDIATE")
            assert_not_ready(client, "locked")
        assert client.get("/readyz").status_code == 200

        server, size = psutil.Process(process.pid), (tmp_path / "jobs.sqlite3-wal").stat().st_size
        usual = server.rlimit(psutil.RLIMIT_FSIZE)
        server.rlimit(psutil.RLIMIT_FSIZE, (size, usual[1]))  # no file can grow
        assert_not_ready(client, "disk")
        server.rlimit(psutil.RLIMIT_FSIZE, usual)
        assert client.get("/readyz").status_code == 200
        assert client.get("/jobs").json()["jobs"] == []


def test_a_read_only_or_frozen_database(tmp_path, postgres_url):
    others = "FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
    with (
        own_server(tmp_path, PAHARQ_DATABASE_URL=postgres_url) as (client, _),
        psycopg.connect(postgres_url, autocommit=True) as admin,
    ):
        assert client.get("/readyz").status_code == 200
        admin.execute(f"ALTER DATABASE {admin.info.dbname} SET default_transaction_read_only = on")
        admin.execute(f"SELECT pg_terminate_backend(pid, 5000) {others}")
        assert_not_ready(client, "read-only")
        assert client.get("/jobs").status_code == 200

        backends = [psutil.Process(pid) for (pid,) in admin.execute(f"SELECT pid {others}")]
        with ThreadPoolExecutor(1) as thread, suspended([backends[0].parent(), *backends]):
            listing = thread.submit(client.get, "/jobs")
            metrics = client.get("/metrics").text
            assert not listing.done()
        assert "paharq_requests_total{" in metrics and "paharq_jobs{" not in metrics


@pytest.mark.parametrize(
    ("accept", "expected"),
    [
        ("*/*", "text/plain; version=0.0.4"),
        ("text/plain;version=0.0.4", "text/plain; version=0.0.4"),
        ("text/plain;version=x", "text/plain; version=0.0.4"),
        ("text/plain;version=1.0.0", "text/plain; version=1.0.0"),
        ("application/openmetrics-text;version=1.0.0", "application/openmetrics-text"),
    ],
)
def test_metrics_come_in_the_format_that_is_asked_for(client, accept, expected):
    reply = client.get("/metrics", headers={"Accept": accept})
    assert reply.headers["content-type"].startswith(expected)


def test_only_jobs_that_finished_long_ago_are_removed(tmp_path):
    with closing(sqlite3.connect(tmp_path / "jobs.sqlite3")) as store:
        store.executescript((ROOT / "tests/data/store_format_1.sql").read_text())
        store.execute("UPDATE jobs SET created_at = 1")
        store.execute(
            "UPDATE jobs SET finished_at = unixepoch() - 86400 WHERE status = 'cancelled'"
        )
        store.execute("UPDATE jobs SET finished_at = 2 WHERE status = 'succeeded'")
        store.commit()
        kept = {job for (job,) in store.execute("SELECT id FROM jobs WHERE status != 'succeeded'")}
    with own_server(tmp_path, PAHARQ_KEEP_JOBS_DAYS="2") as (client, _):
        assert eventually(lambda: {j["id"] for j in client.get("/jobs").json()["jobs"]} == kept)


def test_jobs_go_on_being_removed_while_the_server_runs(tmp_path, postgres_url):
    settings = {"PAHARQ_KEEP_JOBS_DAYS": str(2 / 86_400), "PAHARQ_DATABASE_URL": postgres_url}
    with own_server(tmp_path, **settings) as (client, _):
        unfinished, done = client.post("/simulate", json=ENDLESS).json(), finished(client, TINY)
        eventually(lambda: client.get(done["url"]).status_code == 404)
        assert client.get(unfinished["url"]).status_code == 200
