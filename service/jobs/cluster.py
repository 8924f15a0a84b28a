"""Runs the work of background jobs on a Dask cluster, if the settings name a scheduler.

`Cluster` stands in for the local pool of processes, as the `Workers` of `service.runtime.work`. It
gets the *parts* of jobs, which are pieces of work that any process can do alone. A part needs one
of the *places* while it is on the cluster, and their number follows the cluster's threads.

While the scheduler or all its workers are away, parts wait and do not fail.
"""

import asyncio
import contextlib
import threading
import time
from concurrent.futures import Executor
from importlib import import_module
from typing import Any, TypeVar

from service.runtime.log import log
from service.runtime.work import MOST_ATTEMPTS, Turns, Work, WorkLostError

T = TypeVar("T")

_POLL_S = 0.5
_DASK_TIMEOUT_S = 5
# The scheduler takes a while to hand a task on, so each thread has a second one on its way.
_PLACES_FOR_A_THREAD = 2


class Cluster:
    """A thread keeps the connection, so that a scheduler that is away holds up nothing else."""

    part_seconds = 0.3

    def __init__(self, address: str) -> None:
        self._address = address
        self._turns = Turns(0)
        self._loop = asyncio.get_running_loop()
        self._connection: tuple[Any, Executor] | None = None
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="dask", daemon=True)
        self._thread.start()

    @property
    def places(self) -> int:
        return self._turns.places

    def trouble(self) -> str | None:
        """Why nothing can run now, if that is so."""
        if self._executor() is None:
            return f"The Dask scheduler at {self._address} cannot be reached. Jobs are waiting."
        return None if self.places else "The Dask scheduler has no workers. Jobs are waiting."

    async def run(self, work: Work[T]) -> T:
        """Raises WorkLostError once the work has raised or timed out `MOST_ATTEMPTS` times.

        Work that is lost with the scheduler or the client is sent again, however often.
        """
        async with self._turns.place(work.owner):
            failures: list[str] = []
            while len(failures) < MOST_ATTEMPTS:
                try:
                    result = await self._attempt(work)
                except TimeoutError:
                    failures.append(work.no_answer)
                    continue
                if result is None:
                    await asyncio.sleep(_POLL_S)
                elif (error := result.exception()) is None:
                    return result.result()
                else:
                    failures.append(repr(error))
            raise WorkLostError(failures[-1])

    async def _attempt(self, work: Work[T]) -> asyncio.Future[T] | None:
        """Sends the work once, and returns its finished future, or None if the cluster is at fault.

        Raises TimeoutError if the cluster is up and gives no answer.
        """
        if (executor := self._executor()) is None or not self.places:
            return None
        try:
            result = asyncio.wrap_future(executor.submit(work.task))
        except Exception:  # the client has just closed
            return None
        deadline = time.monotonic() + work.lost_after_s
        try:
            while not result.done() and self._executor() is executor:
                await asyncio.wait([result], timeout=_POLL_S)
                has_answer = result.done() and not result.cancelled()
                if not self.places:  # time without workers is not the work's fault
                    deadline = time.monotonic() + work.lost_after_s
                elif time.monotonic() > deadline and not has_answer:
                    log.warning("Dask gave %s.", work.no_answer)
                    if self._executor() is executor:
                        # The client may have lost the task. This has `_watch` replace the client.
                        self._connection = None
                    raise TimeoutError
        finally:
            result.cancel()
        is_lost = result.cancelled() or (result.exception() and self._executor() is not executor)
        return None if is_lost else result

    def _executor(self) -> Executor | None:
        """The executor of the present client, or None while there is no connection."""
        connection = self._connection
        return connection[1] if connection and connection[0].status == "running" else None

    def _watch(self) -> None:
        """Connects, and connects anew after any failure, until `close`. It runs in the thread."""
        dask: Any = import_module("distributed")
        # All clients share one event loop, since a client that fails to connect would leave a
        # loop of its own running.
        runner = dask.utils.LoopRunner()
        runner.start()
        while not self._closed.is_set():
            # Whatever went wrong, the cure is a new client: an old one loses its tasks.
            with contextlib.suppress(Exception):
                client = dask.Client(
                    self._address, loop=runner.loop, timeout=_DASK_TIMEOUT_S, set_as_default=False
                )
                try:
                    self._follow(client)
                finally:
                    self._connection = None
                    client.close(timeout=1)
            self._closed.wait(_POLL_S)
        runner.stop()

    def _follow(self, client: Any) -> None:
        """Offers `client` for work, and keeps the number of places up to date while it lasts."""
        self._connection = (client, client.get_executor(pure=False))
        while self._executor() is not None and not self._closed.is_set():
            threads = client.sync(client.scheduler.ncores, callback_timeout=_DASK_TIMEOUT_S)
            places = _PLACES_FOR_A_THREAD * sum(threads.values())
            self._loop.call_soon_threadsafe(self._turns.resize, places)
            self._closed.wait(_POLL_S)

    def close(self) -> None:
        self._closed.set()
        self._thread.join(2)
