"""Which ends of a worker count against its work."""

import asyncio
import os
import sys
import time
from contextlib import closing
from functools import partial

import pytest

from service.runtime import pool
from service.runtime.work import MOST_ATTEMPTS, Work, WorkLostError

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="sizes are known on Linux only")

WARM_WORKERS = MOST_ATTEMPTS + 1
CACHE = []


@pytest.fixture(autouse=True)
def every_worker_is_too_large(monkeypatch):
    """A fresh one too, so that a pool that ended those for their caches would never finish."""
    monkeypatch.setattr(pool, "_FRESH_BYTES", -1)
    monkeypatch.setattr(pool.Pool, "_free_memory", lambda self: None)


def warm_up():
    CACHE.append("tables")


def large_task(record, deaths):
    """It never ends in a warm worker, and ends the first `deaths` fresh ones."""
    if CACHE:
        time.sleep(600)
    with record.open("a") as file:
        file.write("x")
    if len(record.read_text()) <= deaths:
        os._exit(1)
    return "answered"


def run_among_warm_workers(monkeypatch, task):
    """Returns the outcome, and how many of the warm workers are left."""

    async def run():
        with closing(pool.Pool(WARM_WORKERS, "os")) as workers:
            warming = Work(warm_up, 1, "warming", is_part=True)
            await asyncio.gather(*(workers.run(warming) for _ in range(WARM_WORKERS)))
            warm = set(workers._workers)
            monkeypatch.setattr(pool, "_TIGHT_BYTES", 0)
            result = await asyncio.wait_for(workers.run(Work(task, 1, "table")), 90)
            return result, len(warm.intersection(workers._workers))

    return asyncio.run(run())


def test_a_worker_that_is_ended_for_its_caches_is_no_failure(monkeypatch, tmp_path):
    task = partial(large_task, tmp_path / "record", MOST_ATTEMPTS - 1)
    assert run_among_warm_workers(monkeypatch, task) == ("answered", WARM_WORKERS - 1)


def test_work_that_ends_fresh_workers_too_is_given_up(monkeypatch, tmp_path):
    with pytest.raises(WorkLostError, match="its process ended"):
        run_among_warm_workers(monkeypatch, partial(large_task, tmp_path / "record", 99))
    assert len((tmp_path / "record").read_text()) == MOST_ATTEMPTS
