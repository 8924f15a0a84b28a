"""The store, on both databases."""

import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from urllib.parse import quote

import psutil
import psycopg
import pytest
import sqlalchemy as sql

from service.jobs.database import Database
from service.jobs.store import JobStore
from service.models import limits
from service.models.problems import ProblemError
from tests.helpers import (
    ENDLESS,
    PAPER,
    ends_undisturbed,
    eventually,
    hasty_server,
    is_running,
    long_job,
    own_server,
    under_way,
    workers_of,
)
from tests.servers import SERVE, UVICORN, free_port, hasty, suspended

IN_A_SCRIPTS_BACKGROUND = ("sh", "-c", 'trap "" INT; exec "$@"', "sh", *hasty(SERVE))


def test_concurrent_retries_make_one_job_even_when_the_queue_is_full(database, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNFINISHED_JOBS", 1)
    store = JobStore(database)
    with ThreadPoolExecutor(4) as threads:
        jobs = list(threads.map(lambda seed: store.add({"seed": seed}, True, "key"), range(4)))
    assert all(job == jobs[0] for job in jobs)
    for arguments, code in (
        ((False, None), "queue_full"),
        ((False, "key"), "idempotency_conflict"),
    ):
        with pytest.raises(ProblemError) as refusal:
            store.add(jobs[0]["request"], *arguments)
        assert refusal.value.code == code
    assert store.counts() == {"queued": 1}


def test_only_the_holder_of_the_lease_can_write(database):
    store = JobStore(database)
    job = store.add({"seed": 1}, False, None)["id"]
    assert len(store.claim("first", 9)) == 1
    store.save("first", {job: {"progress": 0.25}}, release=True)
    assert len(store.claim("second", 9)) == 1
    assert store.claim("first", 9) == []
    assert store.save("first", {job: {"progress": 0.75}}) == set()
    assert store.cancel(job)["progress"] == 0.25
    assert store.save("second", {job: {"status": "running"}}) == set()
    with pytest.raises(ProblemError, match="no such job"):
        store.cancel("\0")


def test_a_full_disk_refuses_the_job_and_harms_nothing(tmp_path):
    with closing(Database(tmp_path)) as database:
        store = JobStore(database)
        kept = store.add({"seed": 1}, False, None)
        with database.transaction() as connection:
            connection.exec_driver_sql("PRAGMA max_page_count = 1")
        with pytest.raises(ProblemError, match="disk is full"):
            store.add({"seed": "x" * 99_999}, False, None)
        assert store.page(None, 9, None) == [kept]


def test_a_newer_format_is_refused(database, tmp_path, database_url):
    with database.transaction(write=True) as connection:
        connection.execute(sql.text("UPDATE store_format SET version = 99"))
    later = JobStore(Database(tmp_path, database_url))
    with closing(later), pytest.raises(ProblemError, match="format 99"):
        later.counts()


def test_any_server_answers_for_a_job_and_takes_over_from_a_dead_one(tmp_path, database_url):
    settings = {"PAHARQ_DATABASE_URL": database_url}
    with hasty_server(tmp_path, **settings) as (first, process):
        endless = under_way(first, ENDLESS)
        job = under_way(first, long_job())
        with ExitStack() as stack:
            for worker in workers_of(process):  # so that the job cannot end before the takeover
                worker.suspend()
                stack.callback(worker.kill)
            second, _ = stack.enter_context(own_server(tmp_path, **settings))
            assert is_running(second, job)
            assert second.post(endless["url"] + "/cancel").json()["status"] == "cancelled"
            process.kill()
            ends_undisturbed(second, job)


def test_an_unreachable_database_stops_only_the_jobs(tmp_path):
    url = f"postgresql://user:secret@127.0.0.1:{free_port()}/jobs"
    with own_server(tmp_path, PAHARQ_DATABASE_URL=url) as (client, _):
        for reply in (client.post("/simulate", json=PAPER), client.get("/readyz")):
            assert (reply.status_code, reply.headers["retry-after"]) == (503, "5")
            assert "secret" not in reply.text
        assert client.get("/optimize", params=PAPER).status_code == 200


def test_the_urls_options_and_a_strict_default_isolation_are_no_obstacle(tmp_path, postgres_url):
    with psycopg.connect(postgres_url, autocommit=True) as connection:
        connection.execute("CREATE SCHEMA ours")
        options = quote("-csearch_path=ours -cdefault_transaction_isolation=serializable")
        url = f"{postgres_url}?options={options}"
        with (
            closing(JobStore(Database(tmp_path, url))) as one,
            closing(JobStore(Database(tmp_path, url))) as other,
            ThreadPoolExecutor(2) as threads,
        ):
            for key in "abcdefgh":
                first, second = threads.map(lambda s, k=key: s.add({}, False, k), (one, other))
                assert first == second
        assert connection.execute("SELECT count(*) FROM ours.jobs").fetchone() == (8,)


@pytest.mark.parametrize(
    ("command", "how"),
    [
        (hasty(SERVE), signal.SIGTERM),
        (hasty(SERVE), signal.SIGINT),
        (IN_A_SCRIPTS_BACKGROUND, signal.SIGINT),
        (hasty(UVICORN), signal.SIGINT),
    ],
)
@pytest.mark.slow
def test_a_frozen_database_gives_503_and_does_not_hold_up_the_shutdown(
    tmp_path, postgres_url, command, how
):
    others = "SELECT pid FROM pg_stat_activity WHERE datname = current_database()"
    with hasty_server(tmp_path, command=command, PAHARQ_DATABASE_URL=postgres_url) as server:
        client, process = server
        job = under_way(client, ENDLESS)
        with psycopg.connect(postgres_url) as connection:
            pids = connection.execute(f"{others} AND pid <> pg_backend_pid()").fetchall()
        backends = [psutil.Process(pid) for (pid,) in pids]
        with suspended([backends[0].parent(), *backends]):
            eventually(lambda: client.post(job["url"] + "/cancel").status_code == 503)
            process.send_signal(how)
            assert process.wait(60) in (0, -how)
