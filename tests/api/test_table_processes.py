"""The processes that compute large tables."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from multiprocessing.connection import Connection

import psutil
import pytest

from service.runtime.worker import Worker, WorkerEndedError
from tests.helpers import PAPER, abandoned, eventually, is_gone, own_server, workers_of


def slow_table(rows):
    defaults = PAPER | {"scheme": "pa_harq_adaptive", "objective": "throughput"}
    return {"defaults": defaults, "rows": [{}] * rows}


def busy_worker(process):
    """The process that is computing. It is past its imports once it has worked for a while."""
    return eventually(lambda: [w for w in workers_of(process) if w.cpu_times().user > 1.5])[0]


def children_of(process):
    return psutil.Process(process.pid).children()


def test_a_table_is_dropped_when_its_caller_leaves(tmp_path):
    with own_server(tmp_path) as (client, process):
        with abandoned(client, "/batch", slow_table(10_000)):
            worker = busy_worker(process)
            before = children_of(process)
            worker.suspend()  # it cannot finish now, so only dropping its work ends it
        eventually(lambda: is_gone(worker))
        client.get("/healthz")  # by its reply, a part that was still waiting has its new worker
        assert [child for child in children_of(process) if child not in before] == []
        assert len(client.post("/batch", json=slow_table(50)).json()["rows"]) == 50


def test_a_table_survives_its_process(tmp_path):
    with own_server(tmp_path) as (client, process), ThreadPoolExecutor(1) as thread:
        reply = thread.submit(client.post, "/batch", json=slow_table(2500))
        busy_worker(process).kill()
        assert len(reply.result().json()["rows"]) == 2500


def die_while_replying():
    send = Connection._send

    def send_once(*arguments):
        send(*arguments)
        os.kill(os.getpid(), signal.SIGKILL)

    Connection._send = send_once
    return bytes(2**20)  # long enough for its length to be sent on its own


def test_a_worker_that_dies_halfway_through_its_result_hangs_nothing():
    worker = Worker("os")
    with pytest.raises(WorkerEndedError):
        worker.submit(die_while_replying).result(90)
    worker.stop()


def test_a_worker_stops_while_a_large_task_is_still_on_its_way():
    worker = Worker("os")
    results = [worker.submit(partial(time.sleep, 600)), worker.submit(partial(len, bytes(2**20)))]
    eventually(results[0].running)
    worker.stop()
    assert all(isinstance(result.exception(90), WorkerEndedError) for result in results)
