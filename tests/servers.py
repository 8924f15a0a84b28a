"""A real server process on loopback."""

import contextlib
import os
import socket
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import httpx

ROOT = Path(__file__).parent.parent


class Server(NamedTuple):
    url: str
    process: subprocess.Popen


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def running_server(
    data_dir, command=(sys.executable, "-m", "service", "serve"), cwd=ROOT, log=None, **env
):
    port = free_port()
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("PAHARQ_")}
    settings = {"PAHARQ_DATA_DIR": str(data_dir), "PAHARQ_WORKERS": "2", **env}
    process = subprocess.Popen(
        [*command, "--port", str(port)],
        cwd=cwd,
        env=inherited | settings,
        stdout=subprocess.DEVNULL,
        stderr=log,
    )
    url = f"http://127.0.0.1:{port}"
    try:
        deadline = time.monotonic() + 90
        while True:
            assert process.poll() is None and time.monotonic() < deadline, "no server started"
            with contextlib.suppress(httpx.TransportError):
                httpx.get(f"{url}/healthz", trust_env=False)
                break
            time.sleep(0.1)
        yield Server(url, process)
    finally:
        process.terminate()
        try:
            process.wait(30)
        finally:
            process.kill()
