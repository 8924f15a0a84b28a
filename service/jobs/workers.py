"""Where chunks run: processes on this machine, or a Dask cluster."""

import contextlib
import sys
import threading
from concurrent.futures import Executor
from importlib import import_module
from typing import Any, Protocol

from service.runtime.processes import new_pool, stop_pool

_NICENESS = 10
_MOST_ON_WINDOWS = 61  # Python refuses a larger pool there
_POLL_S = 0.5
_DASK_TIMEOUT_S = 5


class Workers(Protocol):
    task_seconds: float
    """Long enough to hide the hand-over, short enough for cancelling and for fairness."""
    is_shared: bool
    """Others use the workers too, so a task that gets no answer need not be at fault."""
    count: int

    def executor(self) -> Executor | None:
        """The executor to use now. Tasks given to an earlier one are lost."""

    def trouble(self) -> str | None:
        """Why nothing can run now, if that is so."""

    def restart(self) -> None:
        """Give up on the executor, which is broken or has lost a task."""

    def close(self) -> None: ...


class LocalWorkers:
    task_seconds = 0.2
    is_shared = False

    def __init__(self, count: int) -> None:
        self.count = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
        self._pool = new_pool(self.count, _NICENESS)

    def executor(self) -> Executor:
        return self._pool

    def trouble(self) -> None:
        return None

    def restart(self) -> None:
        stop_pool(self._pool)
        self._pool = new_pool(self.count, _NICENESS)

    def close(self) -> None:
        stop_pool(self._pool)


class DaskWorkers:
    """A thread keeps the connection, so that a scheduler that is away holds up nothing else."""

    task_seconds = 0.3
    is_shared = True

    def __init__(self, address: str) -> None:
        self.count, self._address = 0, address
        self._connection: tuple[Any, Executor] | None = None
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="dask", daemon=True)
        self._thread.start()

    def executor(self) -> Executor | None:
        connection = self._connection
        return connection[1] if connection and connection[0].status == "running" else None

    def trouble(self) -> str | None:
        if self.executor() is None:
            return f"The Dask scheduler at {self._address} cannot be reached. Jobs are waiting."
        return None if self.count else "The Dask scheduler has no workers. Jobs are waiting."

    def restart(self) -> None:
        self._connection = None

    def _watch(self) -> None:
        dask: Any = import_module("distributed")
        # One loop for all clients: one that fails to connect never stops a loop of its own.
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
                    self._connection, self.count = None, 0
                    client.close(timeout=1)
            self._closed.wait(_POLL_S)
        runner.stop()

    def _follow(self, client: Any) -> None:
        self._connection = (client, client.get_executor(pure=False))
        while self.executor() is not None and not self._closed.is_set():
            threads = client.sync(client.scheduler.ncores, callback_timeout=_DASK_TIMEOUT_S)
            self.count = sum(threads.values())
            self._closed.wait(_POLL_S)

    def close(self) -> None:
        self._closed.set()
        self._thread.join(2)
