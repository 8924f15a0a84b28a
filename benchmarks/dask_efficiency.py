"""Trials per second on local processes and on Dask workers, on the same cores, in turn.

Run it with the `cluster` extra installed: python benchmarks/dask_efficiency.py
"""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

import httpx

CORES = os.cpu_count() or 1
SECONDS = 8
REQUEST = {"snr_db": 20, "sigma": 0.1, "min_rate": 2, "trials": 1e12}


def free_port() -> str:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return str(probe.getsockname()[1])


@contextlib.contextmanager
def running(*arguments: str, **settings: str) -> Iterator[None]:
    command = [sys.executable, "-m", *arguments]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        command, env=os.environ | settings, stdout=quiet, stderr=quiet
    ) as process:
        try:
            yield
        finally:
            process.terminate()


def trials_per_second(**settings: str) -> float:
    port = free_port()
    with (
        tempfile.TemporaryDirectory() as folder,
        running("service", "serve", "--port", port, PAHARQ_DATA_DIR=folder, **settings),
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False) as client,
    ):
        for _ in range(300):
            with contextlib.suppress(httpx.TransportError):
                if client.get("/readyz").is_success:
                    break
            time.sleep(0.2)
        warm = client.post("/simulate?wait=4", json=REQUEST).json()
        time.sleep(SECONDS)
        return float(client.get(warm["url"]).json()["trials_done"] - warm["trials_done"]) / SECONDS


def main() -> None:
    local = trials_per_second(PAHARQ_WORKERS=str(CORES))
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    private = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with contextlib.ExitStack() as cluster:
        cluster.enter_context(running("dask", "scheduler", "--port", port, *private))
        for _ in range(CORES):
            worker = ("worker", address, "--nthreads", "1", "--no-nanny")
            cluster.enter_context(running("dask", *worker, *private))
        dask = trials_per_second(PAHARQ_DASK_SCHEDULER=address)
    print(f"local {local / 1e6:.1f} M trials/s, Dask {dask / 1e6:.1f} M: {dask / local:.0%}")


if __name__ == "__main__":
    main()
