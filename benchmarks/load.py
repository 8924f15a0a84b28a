"""Start-up, and how the server answers while it is busy."""

import asyncio
import json
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median

import numpy as np

from benchmarks.harness import ENDLESS, Service, scenarios, serving
from benchmarks.report import Report, duration
from service.models import limits

_CONNECTIONS = 64
_SECONDS = 60


async def _call_until(deadline: float, url: str, latencies: list[float]) -> int:
    """One connection that asks again as soon as it is answered. Returns its failures."""
    host, port = url.removeprefix("http://").split(":")
    reader, writer = await asyncio.open_connection(host, port)
    failures = 0
    while time.perf_counter() < deadline:
        body = json.dumps(scenarios(1)[0])
        start = time.perf_counter()
        head = f"POST /optimize HTTP/1.1\r\nHost: {host}\r\nContent-Length: {len(body)}\r\n\r\n"
        writer.write((head + body).encode())
        reply = await asyncio.wait_for(reader.readuntil(b"\r\n\r\n"), 30)
        await reader.readexactly(int(reply.partition(b"content-length: ")[2].split()[0]))
        latencies.append(time.perf_counter() - start)
        failures += not reply.startswith(b"HTTP/1.1 200")
    writer.close()
    return failures


async def _load(report: Report, name: str, url: str, connections: int, seconds: float) -> None:
    latencies: list[float] = []
    deadline = time.perf_counter() + seconds
    callers = (_call_until(deadline, url, latencies) for _ in range(connections))
    failures = sum(await asyncio.gather(*callers))
    quantiles = map(duration, np.quantile(latencies, [0.5, 0.99]))
    cells = (name, str(connections), f"{len(latencies) / seconds:,.0f}", *quantiles, str(failures))
    report.check(cells, "0 failed", not failures)


def _busy_load(report: Report, service: Service, connections: int, seconds: float) -> None:
    other = Service(service.url, service.process)
    body = json.dumps({"rows": scenarios(limits.MAX_ROWS)}).encode()
    job = service.call("/simulate?wait=3", ENDLESS)
    deadline = time.perf_counter() + seconds

    def batches() -> None:
        while time.perf_counter() < deadline:
            if (status := other.send("/batch", body)[0]) != 200:
                raise RuntimeError(f"A batch gave {status}.")

    with ThreadPoolExecutor(1) as thread:
        sending = thread.submit(batches)
        name = "beside a simulation and 100,000-row batches"
        asyncio.run(_load(report, name, service.url, connections, seconds))
        sending.result()
    service.call(f"{job['url']}/cancel", {})


def _seconds_to_first_answer() -> float:
    start = time.perf_counter()
    with serving() as service:
        service.call("/optimize", scenarios(1)[0])
        return time.perf_counter() - start


def _seconds_to_go_idle(service: Service) -> float:
    """Until the workers use no more processor time."""
    workers = service.processes()[1:]
    start = time.perf_counter()
    used = -1.0
    while (now := sum(sum(worker.cpu_times()[:2]) for worker in workers)) > used:
        used = now
        time.sleep(0.05)
    return time.perf_counter() - start


def _delays(report: Report, service: Service) -> None:
    small = []
    idle = []
    for _ in range(5):
        job = service.call("/simulate?wait=2", ENDLESS)
        small.append(service.simulate(ENDLESS | {"trials": 1000})[1])
        service.call(f"{job['url']}/cancel", {})
        idle.append(_seconds_to_go_idle(service))
    report.table("Delay", "Median of 5", "Longest", "Target")
    for name, seconds, most in (
        ("From start to the first `/optimize`", [_seconds_to_first_answer() for _ in range(5)], 2),
        ("A job of 1,000 trials beside one of 10¹²", small, 2),
        ("From cancel to idle workers", idle, 1),
    ):
        cells = (name, duration(median(seconds)), duration(max(seconds)))
        report.check(cells, f"{most} s", max(seconds) <= most)


def run(report: Report) -> None:
    with serving() as service:
        service.call("/batch", {"rows": scenarios(20_000)})
        report.table("`/optimize`", "Connections", "Requests/s", "p50", "p99", "Failed", "Target")
        for connections, seconds in ((1, 10), (_CONNECTIONS, _SECONDS)):
            asyncio.run(_load(report, "alone", service.url, connections, seconds))
            _busy_load(report, service, connections, seconds)
        _delays(report, service)
