"""One worker process. It can be ended without harm to any other work, and never outlives us."""

import contextlib
import gc
import mmap
import multiprocessing
import os
import signal
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from service.runtime import spool
from service.runtime.allocator import reuse_freed_memory

T = TypeVar("T")


class WorkerEndedError(Exception):
    pass


class Worker:
    def __init__(self, module: str) -> None:
        """`module` is imported at once, so that the first task need not wait for that."""
        # Not forked: the server has threads and open connections.
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        arguments = (theirs, module, spool.OWN_PREFIX)
        self._process = context.Process(target=_serve, args=arguments, daemon=True)
        self._process.start()
        theirs.close()  # so that our end closes with the process, even halfway through a result
        self._thread = ThreadPoolExecutor(1, "worker")

    @property
    def is_alive(self) -> bool:
        return self._process.is_alive()

    def submit(self, task: Callable[[], T]) -> Future[T]:
        return self._thread.submit(self._exchange, task)

    def _exchange(self, task: Callable[[], Any]) -> Any:
        try:
            self._pipe.send(task)
            result, error = self._pipe.recv()
        except (EOFError, OSError):
            raise WorkerEndedError from None
        if error is not None:
            raise error
        return result

    def resident_bytes(self) -> int:
        """With its children. It is 0 on a system without Linux's /proc."""
        return _resident_bytes(str(self._process.pid))

    def stop(self) -> None:
        self._process.kill()
        self._thread.submit(self._process.join)
        self._thread.submit(self._pipe.close)
        self._thread.shutdown(wait=False)


def _resident_bytes(pid: str) -> int:
    size = 0
    with contextlib.suppress(OSError):
        size += int(Path("/proc", pid, "statm").read_text().split()[1]) * mmap.PAGESIZE
        children = Path("/proc", pid, "task", pid, "children").read_text().split()
        size += sum(map(_resident_bytes, children))
    return size


def _serve(pipe: Any, module: str, spool_prefix: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole process group
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    threading.Thread(target=_exit_with_parent, args=(spool_prefix,), daemon=True).start()
    reuse_freed_memory()
    import_module(module)
    with contextlib.suppress(EOFError, OSError):
        while True:
            pipe.send(_outcome(pipe.recv()))
    _exit_with_parent(spool_prefix)


def _outcome(task: Callable[[], Any]) -> tuple[Any, Exception | None]:
    gc.disable()  # rows hold no cycles, and collecting among so many objects doubles the time
    try:
        return task(), None
    except Exception as error:
        error.add_note(traceback.format_exc())  # a traceback does not pickle
        return None, error
    finally:
        gc.enable()


def _exit_with_parent(spool_prefix: str) -> NoReturn:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    spool.remove_all(spool_prefix)  # a server that is killed cannot
    os._exit(1)
