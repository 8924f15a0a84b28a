"""Process lifetimes: workers that yield to the server and never outlive it, and its own end."""

import contextlib
import mmap
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

from service.runtime import spool


def new_pool(workers: int, niceness: int) -> ProcessPoolExecutor:
    # Not forked: the server has threads and open connections.
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(workers, context, _prepare, (niceness, spool.OWN_PREFIX))


def _workers_of(pool: ProcessPoolExecutor) -> list[BaseProcess]:
    return list((pool._processes or {}).values())  # there is no public way to them


def has_lost_a_worker(pool: ProcessPoolExecutor) -> bool:
    """The pool itself never notices a worker that dies halfway through sending a result."""
    return bool(connection.wait([worker.sentinel for worker in _workers_of(pool)], 0))


def resident_bytes(pool: ProcessPoolExecutor) -> int:
    """Of the workers and their children. It is 0 on a system without Linux's /proc."""
    return sum(_resident_bytes(str(worker.pid)) for worker in _workers_of(pool))


def _resident_bytes(pid: str) -> int:
    size = 0
    with contextlib.suppress(OSError):
        size += int(Path("/proc", pid, "statm").read_text().split()[1]) * mmap.PAGESIZE
        children = Path("/proc", pid, "task", pid, "children").read_text().split()
        size += sum(map(_resident_bytes, children))
    return size


def stop_pool(pool: ProcessPoolExecutor) -> None:
    """End the workers now. `shutdown` alone would wait for what they are running."""
    for worker in _workers_of(pool):
        worker.kill()
    inner: Any = pool
    if (manager := inner._executor_manager_thread) is not None:
        manager.join(0.5)
        if manager.is_alive():  # it waits to pass on the rest of a task, or for that of a result
            inner._call_queue._reader.close()
            inner._result_queue._writer.close()
    # No future is cancelled: on Python 3.11 that can crash the thread which fails the others.
    pool.shutdown()


def before_stop_signal(action: Callable[[], None]) -> None:
    """Run `action` ahead of Uvicorn's handlers, which tell the app only once all replies end."""

    def chained(handler: Callable[..., Any], *arguments: Any) -> None:
        action()
        handler(*arguments)

    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            if callable(handler := signal.getsignal(number)):
                signal.signal(number, partial(chained, handler))


def _prepare(niceness: int, spool_prefix: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole process group
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if hasattr(os, "nice"):
        os.nice(niceness)
    threading.Thread(target=_exit_with_parent, args=(spool_prefix,), daemon=True).start()


def _exit_with_parent(spool_prefix: str) -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    spool.remove_all(spool_prefix)  # a server that is killed cannot
    os._exit(1)
