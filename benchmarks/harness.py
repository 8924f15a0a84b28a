"""A real server, a light client, and scenarios that never repeat."""

import contextlib
import json
import tempfile
import threading
import time
from collections.abc import Iterator
from http.client import HTTPConnection
from statistics import fmean
from subprocess import DEVNULL
from typing import Any

import numpy as np
import psutil

from tests.servers import running_server

Json = dict[str, Any]

ENDLESS = {"snr_db": 20, "sigma": 0.1, "min_rate": 2, "trials": 10**12}
_rng = np.random.default_rng(2004_01423)


def scenarios(count: int, least_snr_db: float = 10, **fixed: Any) -> list[Json]:
    """The next `count` of one seeded stream."""
    draws = _rng.uniform((least_snr_db, 0.05), (40, 0.99), (count, 2)).tolist()
    return [{"snr_db": snr_db, "sigma": sigma, "min_rate": 2} | fixed for snr_db, sigma in draws]


class Service:
    """One kept-alive connection. httpx would add more time than a calculation takes."""

    def __init__(self, url: str, process: psutil.Process) -> None:
        self.url = url
        self.process = process
        self._connection = HTTPConnection(url.removeprefix("http://"), timeout=300)
        self._last_used = time.monotonic()

    def send(self, path: str, request: Json | bytes | None = None) -> tuple[int, bytes, float]:
        """The status, the body, and the seconds from the first byte sent to the last one read."""
        body = json.dumps(request).encode() if isinstance(request, dict) else request
        if time.monotonic() - self._last_used > 2:  # Uvicorn closes idle connections
            self._connection.close()
        start = time.perf_counter()
        self._connection.request("GET" if body is None else "POST", path, body)
        reply = self._connection.getresponse()
        content = reply.read()
        seconds = time.perf_counter() - start
        self._last_used = time.monotonic()
        return reply.status, content, seconds

    def timed(self, path: str, request: Json | None = None) -> tuple[Json, float]:
        status, content, seconds = self.send(path, request)
        if status >= 300:
            raise RuntimeError(f"{path} gave {status}: {content[:500]!r}")
        return json.loads(content), seconds

    def seconds_for_each(self, path: str, requests: list[Json]) -> float:
        return fmean(self.timed(path, request)[1] for request in requests)

    def seconds_for_a_row(self, rows: list[Json], **defaults: Any) -> float:
        reply, seconds = self.timed("/batch", {"rows": rows, "defaults": defaults})
        if errors := [row["error"] for row in reply["rows"] if "error" in row]:
            raise RuntimeError(f"{len(errors)} rows have no answer: {errors[0]}")
        return seconds / len(rows)

    def call(self, path: str, request: Json | None = None) -> Json:
        return self.timed(path, request)[0]

    def run_job(self, path: str, request: Json) -> tuple[Json, float]:
        """The job, and the seconds from the request to its end."""
        start = time.perf_counter()
        job = self.call(f"{path}?wait=60", request)
        while job["finished_at"] is None:
            job = self.call(f"{job['url']}?wait=60")
        if job["status"] != "succeeded":
            raise RuntimeError(f"The job ended as {job['status']}: {job['error']}")
        return job, time.perf_counter() - start

    def simulate(self, request: Json) -> tuple[Json, float]:
        job, seconds = self.run_job("/simulate", request)
        return job["result"], seconds

    def processes(self) -> list[psutil.Process]:
        return [self.process, *self.process.children(recursive=True)]

    @contextlib.contextmanager
    def watching_memory(self) -> Iterator[list[float]]:
        """Samples of the resident megabytes of the server and all its workers together."""
        samples: list[float] = []
        done = threading.Event()

        def watch() -> None:
            while not done.wait(0.02):
                with contextlib.suppress(psutil.NoSuchProcess):
                    samples.append(sum(p.memory_info().rss for p in self.processes()) / 1e6)

        thread = threading.Thread(target=watch)
        thread.start()
        try:
            yield samples
        finally:
            done.set()
            thread.join()


@contextlib.contextmanager
def serving(**settings: str) -> Iterator[Service]:
    with (
        tempfile.TemporaryDirectory() as folder,
        running_server(folder, log=DEVNULL, **settings) as server,
    ):
        yield Service(server.url, psutil.Process(server.process.pid))
