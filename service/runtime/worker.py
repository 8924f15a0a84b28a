"""One worker process of the pool (`service.runtime.pool`), and the server's handle on it.

`Worker` lives in the server. It sends a *task*, which is a pickled function, down a pipe, and gets
back its result or its exception. `_serve` is the other end, in the worker. Each worker has its own
pipe and runs one task at a time, so it can be killed without harm to any other work. It ends by
itself if the server does.
"""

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
        # The process is not forked, since the server has threads and open connections.
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        arguments = (theirs, module, spool.OWN_PREFIX)
        self._process = context.Process(target=_serve, args=arguments, daemon=True)
        self._process.start()
        # Only the worker now holds that end. So if it dies, even halfway through sending a result,
        # a read here fails instead of waiting for ever.
        theirs.close()
        self._thread = ThreadPoolExecutor(1, "worker")

    @property
    def is_alive(self) -> bool:
        return self._process.is_alive()

    def submit(self, task: Callable[[], T]) -> Future[T]:
        """The future raises the task's own exception, or WorkerEndedError if the process dies."""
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
        """The memory that the process and its children hold. It is 0 without Linux's /proc."""
        return _resident_bytes(str(self._process.pid))

    def stop(self) -> None:
        """Kills the process, and does not wait for it to end."""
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
    """The worker's main function, which runs one task after another until the pipe closes."""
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
    """Runs `task`, and returns its result and its exception, of which at least one is None."""
    # A table's rows hold no reference cycles, and looking among so many objects doubles the time.
    gc.disable()
    try:
        return task(), None
    except Exception as error:
        error.add_note(traceback.format_exc())  # a traceback does not pickle
        return None, error
    finally:
        gc.enable()


def _exit_with_parent(spool_prefix: str) -> NoReturn:
    """Waits for the server to end, removes its temporary files, and ends this process."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    spool.remove_all(spool_prefix)  # a server that is killed cannot do this itself
    os._exit(1)
