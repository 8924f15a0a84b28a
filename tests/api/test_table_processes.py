"""The processes that compute large tables."""

import contextlib
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection

import httpx
import pytest

from service.processes import has_lost_a_worker, new_pool, stop_pool
from tests.helpers import PAPER, eventually, is_gone, own_server, workers_of


def slow_table(rows):
    defaults = PAPER | {"scheme": "pa_harq_adaptive", "objective": "throughput"}
    return {"defaults": defaults, "rows": [{}] * rows}


def test_a_table_is_dropped_when_its_caller_leaves(tmp_path):
    with own_server(tmp_path) as (client, process):
        (worker,) = eventually(lambda: workers_of(process))
        with contextlib.suppress(httpx.ReadTimeout):
            client.post("/batch", json=slow_table(10_000), timeout=2)
        eventually(lambda: is_gone(worker))
        assert len(client.post("/batch", json=slow_table(50)).json()["rows"]) == 50


def test_a_table_survives_its_process(tmp_path):
    with own_server(tmp_path) as (client, process), ThreadPoolExecutor(1) as thread:
        client.post("/batch", json=slow_table(50))
        (worker,) = workers_of(process)
        idle = worker.cpu_times().user
        reply = thread.submit(client.post, "/batch", json=slow_table(500))
        eventually(lambda: worker.cpu_times().user > idle + 0.1)
        worker.kill()
        assert len(reply.result().json()["rows"]) == 500


def die_while_replying():
    send = Connection._send

    def send_once(*arguments):
        send(*arguments)
        os.kill(os.getpid(), signal.SIGKILL)

    Connection._send = send_once
    return bytes(2**20)  # long enough for its length to be sent on its own


def test_a_worker_that_dies_halfway_through_its_result_hangs_nothing():
    pool = new_pool(1, 0)
    result = pool.submit(die_while_replying)
    eventually(lambda: result.done() or has_lost_a_worker(pool))
    stop_pool(pool)
    with pytest.raises(BrokenProcessPool):
        result.result(0)


def test_a_pool_stops_while_a_large_task_is_still_on_its_way():
    pool = new_pool(1, 0)
    results = [pool.submit(time.sleep, 600), pool.submit(len, bytes(2**20))]
    eventually(results[1].running)
    stop_pool(pool)
    assert all(isinstance(result.exception(0), BrokenProcessPool) for result in results)
