"""Jobs through the death of servers and workers, and through trouble with the store."""

import contextlib
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from tests.helpers import (
    ENDLESS,
    PAPER,
    ends_undisturbed,
    eventually,
    finished,
    hasty_server,
    is_gone,
    is_running,
    long_job,
    own_server,
    under_way,
    undisturbed,
    workers_of,
)


@pytest.mark.parametrize("how", ["SIGKILL", "SIGTERM"])
def test_a_job_and_its_key_survive_the_server(tmp_path, how):
    def retry():
        return client.post("/simulate", json=PAPER, headers={"Idempotency-Key": "k"}).json()

    with hasty_server(tmp_path) as (client, process):
        job, keyed = under_way(client, long_job()), retry()
        workers = workers_of(process)
        assert is_running(client, job)
        process.send_signal(getattr(signal, how))
        assert workers and eventually(lambda: all(map(is_gone, workers)))
    with own_server(tmp_path) as (client, _):
        assert client.get(job["url"]).json()["trials_done"] >= job["trials_done"]
        again = retry()
        assert (again["id"], again["request"]) == (keyed["id"], keyed["request"])
        ends_undisturbed(client, job)


def test_a_resumed_job_stops_early_at_the_very_same_chunk(tmp_path):
    goal = {"trials": 10**12, "target_relative_error": long_job()["trials"] ** -0.5}
    with hasty_server(tmp_path) as (client, process):
        job = under_way(client, long_job() | goal)
        process.kill()
    alone = undisturbed(**goal)
    assert job["trials_done"] < alone.trials
    with own_server(tmp_path) as (client, _):
        result = client.get(job["url"] + "?wait=60").json()["result"]
    assert (result["trials"], result["average_rate"]) == (alone.trials, alone.average_rate)


def test_a_job_survives_its_workers(tmp_path):
    with own_server(tmp_path, PAHARQ_WORKERS="2") as (client, process):
        endless, job = under_way(client, ENDLESS), under_way(client, long_job())  # half each
        assert is_running(client, job)
        for worker in workers_of(process):
            with contextlib.suppress(psutil.NoSuchProcess):
                worker.kill()
        client.post(endless["url"] + "/cancel")
        ends_undisturbed(client, job)


def test_a_held_reply_is_answered_when_the_server_stops(tmp_path):
    with own_server(tmp_path) as (client, process), ThreadPoolExecutor(1) as thread:
        held = thread.submit(client.post, "/simulate?wait=60", json=ENDLESS)
        eventually(lambda: client.get("/jobs").json()["jobs"])
        process.terminate()
        assert held.result().status_code == 202


def test_a_locked_store_gives_503_and_recovers(tmp_path):
    with hasty_server(tmp_path) as (client, _):
        finished(client, PAPER)
        with contextlib.closing(sqlite3.connect(tmp_path / "jobs.sqlite3", timeout=30)) as rival:
            rival.execute("BEGIN IMMEDIATE")
            assert client.post("/simulate", json=PAPER).json()["code"] == "store_unavailable"
            assert client.get("/optimize", params=PAPER).status_code == 200
        finished(client, PAPER)


def test_a_newer_store_is_refused_untouched_and_calculations_go_on(tmp_path):
    path = tmp_path / "jobs.sqlite3"
    with contextlib.closing(sqlite3.connect(path)) as store:
        store.executescript(
            "CREATE TABLE store_format (version); INSERT INTO store_format VALUES (9)"
        )
    before = path.read_bytes()
    with own_server(tmp_path) as (client, _):
        reply = client.post("/simulate", json=PAPER)
        assert reply.status_code == 503 and "format 9" in reply.json()["detail"]
        assert client.get("/optimize", params=PAPER).status_code == 200
    assert path.read_bytes() == before
