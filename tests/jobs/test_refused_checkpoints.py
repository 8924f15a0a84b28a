"""A job whose checkpoint the store does not take, and the other jobs beside it."""

import asyncio
import shutil
import sqlite3
import subprocess
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, contextmanager
from multiprocessing import get_context

import psutil
import psycopg
import pytest

from service.jobs import simulation
from service.jobs.database import Database
from service.jobs.runner import Runner
from service.jobs.store import JobStore
from service.models.problems import ProblemError
from tests.helpers import ENDLESS, PAPER, eventually, finished, hasty_server, under_way
from tests.jobs.test_runner import ended, request_for, running
from tests.jobs.test_tables import SWEEP

TINY = PAPER | {"trials": 1000}
LOG = "snr_db,sigma\n" + "".join(f"{10 + row % 30},0.{1 + row % 9}\n" for row in range(30_000))
FILE_SIZE_LIMIT = 900_000  # the log fits, and its results do not
PAST_PATIENCE_S = 4  # twice that of a hasty server
FULL_FOR_PARTS = """
CREATE FUNCTION full_disk() RETURNS trigger LANGUAGE plpgsql
    AS $$ BEGIN RAISE disk_full USING MESSAGE = 'No space left on device'; END $$;
CREATE TRIGGER full_disk BEFORE INSERT ON job_data FOR EACH ROW WHEN (NEW.is_part)
    EXECUTE FUNCTION full_disk();
"""

needs_linux = pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="needs Linux")


@contextmanager
def files_limited_to(size, pid=None):
    process = psutil.Process(pid)
    usual = process.rlimit(psutil.RLIMIT_FSIZE)
    process.rlimit(psutil.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        process.rlimit(psutil.RLIMIT_FSIZE, usual)


def not_ready(client):
    return eventually(lambda: (reply := client.get("/readyz")).is_error and reply.json())["detail"]


def goes_on(client, job):
    before = client.get(job["url"]).json()["trials_done"]
    eventually(lambda: client.get(job["url"]).json()["trials_done"] > before)


def fails_alone(client, words):
    """A table whose parts are refused, between a simulation under way and a later one."""
    earlier = under_way(client, ENDLESS)
    table = client.post("/jobs/batch?min_rate=2", content=LOG).json()
    assert words in not_ready(client)
    finished(client, TINY)
    table = client.get(table["url"] + "?wait=60").json()
    assert table["status"] == "failed"
    assert words in table["error"] and "more room" in table["error"]
    assert client.get("/readyz").status_code == 200
    goes_on(client, earlier)
    return table


@needs_linux
def test_a_table_that_does_not_fit_in_sqlite_fails_alone_and_frees_its_room(tmp_path):
    with (
        hasty_server(tmp_path, log=subprocess.DEVNULL) as (client, process),
        files_limited_to(FILE_SIZE_LIMIT, process.pid),
    ):
        table = fails_alone(client, "size limit")
        assert client.post("/jobs/sweep?wait=60", json=SWEEP).json()["status"] == "succeeded"
    with closing(JobStore(Database(tmp_path))) as store:
        assert store.load(table["id"], None) == (b"", [])


def test_a_table_that_does_not_fit_in_postgresql_fails_alone(tmp_path, postgres_url):
    with (
        hasty_server(tmp_path, PAHARQ_DATABASE_URL=postgres_url) as (client, _),
        psycopg.connect(postgres_url, autocommit=True) as admin,
    ):
        assert client.get("/readyz").status_code == 200
        admin.execute(FULL_FOR_PARTS)
        fails_alone(client, "No space left")
        assert admin.execute("SELECT count(*) FROM job_data").fetchone() == (0,)


def test_a_lock_on_the_parts_alone_loses_no_job_and_holds_up_no_other(tmp_path, postgres_url):
    with (
        hasty_server(tmp_path, PAHARQ_DATABASE_URL=postgres_url) as (client, _),
        psycopg.connect(postgres_url, autocommit=True) as admin,
    ):
        assert client.get("/readyz").status_code == 200
        admin.execute(FULL_FOR_PARTS.replace("RAISE disk_full", "RAISE lock_not_available"))
        table = client.post("/jobs/sweep", json=SWEEP).json()
        assert "cannot be stored" in not_ready(client)
        finished(client, TINY)
        time.sleep(PAST_PATIENCE_S)
        admin.execute("DROP TRIGGER full_disk ON job_data")
        assert client.get(table["url"] + "?wait=60").json()["status"] == "succeeded"


@needs_linux
def test_a_store_that_takes_no_write_for_a_while_loses_no_job(tmp_path):
    with hasty_server(tmp_path, log=subprocess.DEVNULL) as (client, process):
        job = under_way(client, ENDLESS)
        with closing(sqlite3.connect(tmp_path / "jobs.sqlite3", timeout=30)) as rival:
            rival.execute("BEGIN IMMEDIATE")
            time.sleep(PAST_PATIENCE_S)
        goes_on(client, job)
        with files_limited_to(0, process.pid):
            assert "disk" in not_ready(client)
            time.sleep(PAST_PATIENCE_S)
        goes_on(client, job)
        assert client.get("/readyz").status_code == 200


def test_a_checkpoint_that_raises_fails_its_own_job_only(tmp_path, monkeypatch):
    found = simulation.SimulationJob._found
    monkeypatch.setattr("service.jobs.refusals._PATIENCE_S", 0.5)
    monkeypatch.setattr(
        simulation.SimulationJob, "_found", lambda job: 1 / 0 if job.id == bad["id"] else found(job)
    )
    with closing(JobStore(Database(tmp_path))) as store:
        bad, good = (store.add(request_for(), False, None) for _ in range(2))
        with running(store):
            assert ended(store, good)["status"] == "succeeded"
            assert "ZeroDivisionError" in ended(store, bad)["error"]


def fill_with_parts(store, job_id):
    with pytest.raises(ProblemError, match="disk"):
        for _ in range(100):
            store.save("me", {job_id: {"progress": 0.5, "parts": [bytes(50_000)]}})


def assert_small_writes_go_on(store):
    """More of them than fit in a log that is never emptied, in a store that a table has filled."""
    table = store.add({}, False, None, b"log")["id"]
    other = store.add({}, False, None)["id"]
    store.claim("me", 9)
    fill_with_parts(store, table)
    for count in range(300):
        assert store.save("me", {other: {"result": {"trials": "9" * 20 * count}}}) == {table, other}
    store.give_up("another", table, "No room.")
    assert store.get(table)["status"] == "queued" and store.load(table, None).parts
    store.give_up("me", table, "No room.")
    assert store.add({}, False, None, bytes(FILE_SIZE_LIMIT // 5))


def with_small_files(folder):
    with closing(JobStore(Database(folder))) as store, files_limited_to(FILE_SIZE_LIMIT):
        assert_small_writes_go_on(store)


@needs_linux
def test_parts_that_fill_the_file_little_by_little_leave_it_writable(tmp_path):
    # In a process of its own, since the limit would hold for the output of the tests too.
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        process.submit(with_small_files, tmp_path).result()


def test_parts_are_refused_before_they_fill_the_disk(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)

    def small_disk(folder):
        used = sum(file.stat().st_size for file in tmp_path.iterdir())
        assert used <= FILE_SIZE_LIMIT
        return usage._replace(free=FILE_SIZE_LIMIT - used)

    monkeypatch.setattr(shutil, "disk_usage", small_disk)
    with closing(JobStore(Database(tmp_path))) as store:
        assert_small_writes_go_on(store)


def test_a_runner_that_the_store_does_not_answer_is_in_trouble(monkeypatch):
    monkeypatch.setattr("service.jobs.runner._STUCK_AFTER_S", 0.1)
    answers = threading.Event()

    class Frozen:
        def claim(self, owner, limit):
            answers.wait()
            return []

    async def run():
        runner = Runner(Frozen(), None, lambda: True, None)
        await asyncio.sleep(0.2)
        trouble = await runner.trouble()
        answers.set()
        await runner.close()
        return trouble

    assert "not answering" in asyncio.run(run())
