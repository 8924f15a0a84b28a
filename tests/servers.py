"""Real server and Dask processes on loopback, for the tests and the benchmarks."""

import contextlib
import os
import secrets
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, NamedTuple

import psutil

ROOT = Path(__file__).parent.parent
WITHOUT_PROXY = {**os.environ, "no_proxy": "127.0.0.1"}
SERVE = (sys.executable, "-m", "service", "serve")
UVICORN = (sys.executable, "-m", "uvicorn", "service.main:app")
# Below the ports that systems give to outgoing connections, which start at 32768 on Linux.
_PORTS = range(20_000, 32_000)


def hasty(command: Sequence[str]) -> tuple[str, ...]:
    """For a test that waits for a lease to lapse, or for the server to give up on its store."""
    return (*command[:2], "tests.hasty", *command[2:])


class Server(NamedTuple):
    url: str
    process: subprocess.Popen[bytes]


def free_port() -> int:
    """A port that is free now, and that the system will not hand out before a server binds it."""
    for _ in range(100):
        port = secrets.choice(_PORTS)
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise OSError(f"No port in {_PORTS} is free.")


def _answers(port: int) -> bool:
    try:
        with socket.create_connection(("127.0.0.1", port), timeout=90) as connection:
            connection.sendall(b"GET /healthz HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n")
            return connection.recv(4096).startswith(b"HTTP/1.1 200")
    except OSError:
        return False


@contextlib.contextmanager
def running_server(
    data_dir: Path | str,
    command: Sequence[str | Path] = SERVE,
    log: IO[str] | int | None = None,
    **settings: str,
) -> Iterator[Server]:
    port = free_port()
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("PAHARQ_")}
    process = subprocess.Popen(
        [*command, "--port", str(port)],
        cwd=ROOT,
        env=inherited | {"PAHARQ_DATA_DIR": str(data_dir), "PAHARQ_WORKERS": "2", **settings},
        stdout=subprocess.DEVNULL,
        stderr=log,
    )
    try:
        deadline = time.monotonic() + 90
        while not _answers(port):
            assert process.poll() is None and time.monotonic() < deadline, "no server started"
            time.sleep(0.02)
        yield Server(f"http://127.0.0.1:{port}", process)
    finally:
        process.terminate()
        try:
            process.wait(30)
        finally:
            process.kill()


@contextlib.contextmanager
def running_dask(
    *arguments: str, log: IO[str] | int | None = None
) -> Iterator[subprocess.Popen[bytes]]:
    private = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    command = [sys.executable, "-m", "dask", *arguments, *private]
    with subprocess.Popen(command, cwd=ROOT, stderr=log) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def suspended(processes: list[psutil.Process]) -> Iterator[None]:
    try:
        for process in processes:
            process.suspend()
        yield
    finally:
        for process in processes:
            process.resume()
