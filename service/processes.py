"""Pools of worker processes that yield to the server and never outlive it."""

import multiprocessing
import os
import signal
import threading
from concurrent.futures import ProcessPoolExecutor


def new_pool(workers: int, niceness: int) -> ProcessPoolExecutor:
    # Not forked: the server has threads and open connections.
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(workers, context, initializer=_prepare, initargs=(niceness,))


def stop_pool(pool: ProcessPoolExecutor) -> None:
    """End the workers now. `shutdown` alone would wait for what they are running."""
    for process in list((pool._processes or {}).values()):  # public only from Python 3.14
        process.kill()
    pool.shutdown(wait=True, cancel_futures=True)


def _prepare(niceness: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole process group
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if hasattr(os, "nice"):
        os.nice(niceness)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
