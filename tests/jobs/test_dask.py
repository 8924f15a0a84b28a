"""Jobs on a real Dask scheduler and workers, on loopback."""

import asyncio
import threading
from contextlib import closing

import distributed
import pytest

from service.jobs import cluster
from tests.helpers import ends_undisturbed, eventually, is_running, long_job, own_server
from tests.servers import free_port, running_dask

pytestmark = pytest.mark.slow


def test_a_job_waits_for_the_cluster_and_outlives_its_workers_and_scheduler(tmp_path):
    port = str(free_port())
    address = f"tcp://127.0.0.1:{port}"
    worker = ("worker", address, "--nthreads", "1", "--no-nanny")

    def says(words):
        eventually(lambda: words in client.get("/readyz").text)

    def goes_on():
        before = client.get(job["url"]).json()["trials_done"]
        eventually(lambda: client.get(job["url"]).json()["trials_done"] > before)
        assert is_running(client, job)

    with own_server(tmp_path, PAHARQ_DASK_SCHEDULER=address) as (client, _):
        job = client.post("/simulate?wait=0.5", json=long_job()).json()
        assert job["status"] == "queued"
        says("cannot be reached")
        with running_dask("scheduler", "--port", port) as scheduler:
            with running_dask(*worker):
                goes_on()
            says("no workers")
            with running_dask(*worker):
                goes_on()
                scheduler.kill()
                says("cannot be reached")
        with (
            running_dask("scheduler", "--port", port),
            running_dask(*worker),
            running_dask(*worker),
        ):
            says('"ok"')
            ends_undisturbed(client, job)


def test_waiting_for_the_scheduler_leaks_no_threads(monkeypatch):
    threads, connect = [], distributed.Client

    def counted(*arguments, **options):
        threads.append(threading.active_count())
        return connect(*arguments, **options)

    monkeypatch.setattr(distributed, "Client", counted)
    monkeypatch.setattr(cluster, "_DASK_TIMEOUT_S", 0.1)
    monkeypatch.setattr(cluster, "_POLL_S", 0.01)

    async def wait():
        with closing(cluster.Cluster(f"tcp://127.0.0.1:{free_port()}")):
            eventually(lambda: len(threads) > 12)

    asyncio.run(wait())
    assert threads[12] - threads[2] < 5
