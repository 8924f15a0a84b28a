"""The runner, with real worker processes."""

import asyncio
import os
import threading
import time
from contextlib import closing, contextmanager

import paharq_core
from service.jobs import simulation
from service.jobs.database import Database
from service.jobs.runner import Runner
from service.jobs.store import JobStore
from service.models.requests import SimulateRequest
from service.models.validation import validate
from service.runtime.pool import Pool
from tests.helpers import PAPER, eventually


def request_for(**fields):
    return validate(SimulateRequest, PAPER | {"initial_rate": 4, "seed": 1} | fields).given()


class AtOnce:
    async def run(self, work):
        return work.task()


@contextmanager
def running(store, workers=None, here=None):
    """On an event loop of its own."""
    stop, workers = threading.Event(), workers or Pool(1, "service.jobs.task")

    def job_of(record):
        return simulation.SimulationJob(record, here or AtOnce(), workers, lambda trials: None)

    async def run():
        with closing(workers):
            runner = Runner(store, job_of, lambda: True, lambda job: None)
            await asyncio.to_thread(stop.wait)
            await runner.close()

    (thread := threading.Thread(target=lambda: asyncio.run(run()))).start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def ended(store, job):
    return eventually(lambda: (now := store.get(job["id"]))["finished_at"] and now)


def test_a_tally_from_other_code_is_started_over(database):
    store = JobStore(database)
    job = store.add(request_for(), False, None)
    store.claim("old", 1)
    stale = {"tally": [2**18, 0, 0, 0, 0.0, 0.0, 0.0], "engine": "another"}
    store.save("old", {job["id"]: stale}, release=True)
    with running(store):
        result = ended(store, job)["result"]
    alone = paharq_core.simulate(snr=100, sigma=0.1, min_rate=2, initial_rate=4, seed=1)
    assert result["average_rate"] == alone.average_rate


class Deadly(simulation.Simulation):
    def chunk(self, index):
        if self.run.seed == 13:
            os._exit(1)
        return super().chunk(index)


def test_a_chunk_that_kills_its_worker_fails_its_own_job_only(tmp_path, monkeypatch):
    monkeypatch.setattr(simulation, "Simulation", Deadly)
    with closing(JobStore(Database(tmp_path))) as store:
        good, bad = (store.add(request_for(seed=seed), False, None) for seed in (1, 13))
        with running(store):
            assert "failed 3 times: its process ended" in ended(store, bad)["error"]
            assert ended(store, good)["status"] == "succeeded"


class Stuck(simulation.Simulation):
    """The first worker to get a chunk never answers."""

    def chunk(self, index):
        if not self.mark.exists():
            self.mark.touch()
            time.sleep(600)
        return super().chunk(index)


def test_a_task_that_never_answers_is_sent_again(tmp_path, monkeypatch):
    def stuck(run):
        simulation = Stuck(run)
        simulation.mark = tmp_path / "mark"
        return simulation

    monkeypatch.setattr(simulation, "Simulation", stuck)
    monkeypatch.setattr(simulation, "_LOST_AFTER_S", 6)
    with closing(JobStore(Database(tmp_path))) as store:
        job = store.add(request_for(), False, None)
        with running(store):
            eventually((tmp_path / "mark").exists)
            assert ended(store, job)["result"]["trials"] == 1_000_000


class Hung(simulation.Simulation):
    def chunk(self, index):
        time.sleep(600)


def test_a_task_that_hangs_every_time_fails_its_job(tmp_path, monkeypatch):
    monkeypatch.setattr(simulation, "Simulation", Hung)
    monkeypatch.setattr(simulation, "_LOST_AFTER_S", 0.2)
    with closing(JobStore(Database(tmp_path))) as store:
        job = store.add(request_for(), False, None)
        with running(store):
            assert "failed 3 times: no answer" in ended(store, job)["error"]


def test_a_job_that_is_slow_to_prepare_keeps_its_lease_and_holds_up_no_other(tmp_path, monkeypatch):
    monkeypatch.setattr("service.jobs.store._LEASE_S", 1.0)
    dropped = threading.Event()

    class Slow(AtOnce):
        async def run(self, work):
            if work.task.args[0].seed == 1:
                try:
                    await asyncio.Event().wait()
                finally:
                    dropped.set()
            return await super().run(work)

    with closing(JobStore(Database(tmp_path))) as store:
        slow, quick = (store.add(request_for(seed=seed), False, None) for seed in (1, 2))
        with running(store, here=Slow()):
            assert ended(store, quick)["status"] == "succeeded"
            lease = store.get(slow["id"])["lease_until"]
            eventually(lambda: store.get(slow["id"])["lease_until"] > lease + 1)
            store.cancel(slow["id"])
            eventually(dropped.is_set)


class Watched(Pool):
    """Records each task's seed, and how many were unfinished when it was sent."""

    def __init__(self):
        super().__init__(2, "service.jobs.task")
        self.seeds, self.unfinished, self.most_unfinished = [], 0, 0

    async def _attempt(self, work, needs_fresh):
        self.seeds.append(work.task.args[0].run.seed)
        self.unfinished += 1
        self.most_unfinished = max(self.most_unfinished, self.unfinished)
        try:
            return await super()._attempt(work, needs_fresh)
        finally:
            self.unfinished -= 1


def test_tasks_in_flight_are_few_go_to_each_job_in_turn_and_end_on_cancel(tmp_path):
    workers = Watched()
    with closing(JobStore(Database(tmp_path))) as store:
        huge = [store.add(request_for(trials=1e12, seed=seed), False, None) for seed in (1, 2)]
        with running(store, workers):
            eventually(lambda: len(workers.seeds) > 24)
            assert workers.seeds[4:24] in ([1, 2] * 10, [2, 1] * 10)
            ended(store, store.add(request_for(trials=1000), False, None))

            for job in huge:
                store.cancel(job["id"])
            ended(store, store.add(request_for(trials=1000), False, None))
            sent = len(workers.seeds)
            ended(store, store.add(request_for(trials=1000, seed=3), False, None))
    assert workers.seeds[sent:] == [3]
    assert workers.most_unfinished <= 2
