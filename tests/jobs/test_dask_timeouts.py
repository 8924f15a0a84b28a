"""Which parts without an answer count as failures on Dask."""

import asyncio
import time
from contextlib import ExitStack, closing
from functools import partial

import pytest

from service.jobs.cluster import Cluster
from service.runtime.work import MOST_ATTEMPTS, Work, WorkLostError
from tests.helpers import eventually
from tests.servers import free_port, running_dask

pytestmark = pytest.mark.slow

THREADS = 32  # a task that hangs keeps its thread, also once it is given up
LOST_AFTER_S = 3  # long enough to take the cluster away first


class Dask:
    """A scheduler and a worker, which a test can kill and start again."""

    def __init__(self, stack):
        self._stack = stack
        self._port = str(free_port())
        self.address = f"tcp://127.0.0.1:{self._port}"
        self.processes = {}

    def start(self, role):
        arguments = {
            "scheduler": ("--port", self._port),
            "worker": (self.address, "--nthreads", str(THREADS), "--no-nanny"),
        }
        self.processes[role] = self._stack.enter_context(running_dask(role, *arguments[role]))


@pytest.fixture
def dask():
    with ExitStack() as stack:
        started = Dask(stack)
        started.start("scheduler")
        started.start("worker")
        yield started


def held_part(folder, lost_after_s):
    """It notes each attempt in `folder`, and answers once that has a file named `go`."""

    def task():  # a local function is sent whole, so the worker need not import the tests
        (folder / f"attempt {time.time_ns()}").touch()
        while not (folder / "go").exists():
            time.sleep(0.02)
        return "answered"

    folder.mkdir()
    return Work(task, 1, folder.name, True, lost_after_s)


def attempts(folder):
    return len(list(folder.glob("attempt *")))


def test_a_part_that_times_out_fails_and_those_lost_with_its_client_do_not(dask, tmp_path):
    async def run():
        with closing(Cluster(dask.address)) as cluster:
            bystander = asyncio.create_task(cluster.run(held_part(tmp_path / "bystander", 600)))
            with pytest.raises(WorkLostError, match="failed 3 times: no answer in 3 s"):
                await asyncio.wait_for(cluster.run(held_part(tmp_path / "hung", LOST_AFTER_S)), 60)
            (tmp_path / "bystander/go").touch()
            assert await bystander == "answered"

    asyncio.run(run())
    assert attempts(tmp_path / "hung") == MOST_ATTEMPTS
    assert attempts(tmp_path / "bystander") > MOST_ATTEMPTS


def test_parts_that_time_out_together_each_count_it(dask, tmp_path):
    folders = [tmp_path / name for name in "abcd"]

    async def run():
        with closing(Cluster(dask.address)) as cluster:
            parts = (cluster.run(held_part(folder, LOST_AFTER_S)) for folder in folders)
            return await asyncio.wait_for(asyncio.gather(*parts, return_exceptions=True), 60)

    assert all(isinstance(outcome, WorkLostError) for outcome in asyncio.run(run()))
    # One that is sent a little later than the others can be lost before its own time is up.
    assert max(map(attempts, folders)) <= 2 * MOST_ATTEMPTS


@pytest.mark.parametrize("away", [["worker"], ["scheduler", "worker"]], ids=" and ".join)
def test_a_part_does_not_time_out_while_the_cluster_is_away(dask, tmp_path, monkeypatch, away):
    monkeypatch.setattr("service.jobs.cluster.MOST_ATTEMPTS", 1)
    folder = tmp_path / "part"

    async def run():
        with closing(Cluster(dask.address)) as cluster:
            part = asyncio.create_task(cluster.run(held_part(folder, LOST_AFTER_S)))
            await asyncio.to_thread(eventually, partial(attempts, folder))
            for role in away:
                dask.processes[role].kill()
            await asyncio.sleep(LOST_AFTER_S + 1)
            (folder / "go").touch()
            for role in away:
                dask.start(role)
            assert await asyncio.wait_for(part, 90) == "answered"

    asyncio.run(run())
